;; Finds every 00 00 01 in a range of memory, 64 bytes at a step.
(module
  (import "shared" "memory" (memory 1))

  ;; Stores the index, counted from $base, of each start code that lies wholly in $from up to $to, as 32-bit
  ;; integers from $out on. Returns how many. It reads up to 66 bytes past $to, and ignores them.
  (func (export "find") (param $from i32) (param $to i32) (param $base i32) (param $out i32) (result i32)
    (local $count i32) (local $at i32) (local $stop i32) (local $mask v128)
    (local.set $mask (i16x8.splat (i32.const 0xfeff)))
    (local.set $to (i32.sub (local.get $to) (i32.const 2)))
    (block $done
      (loop $block
        (br_if $done (i32.ge_s (local.get $from) (local.get $to)))
        ;; Wherever a start code begins, a pair of bytes at an odd distance from $from is 00 00 or 00 01.
        (if (i32.eqz (i16x8.all_true
              (i16x8.min_u
                (i16x8.min_u
                  (v128.and (v128.load offset=1 (local.get $from)) (local.get $mask))
                  (v128.and (v128.load offset=17 (local.get $from)) (local.get $mask)))
                (i16x8.min_u
                  (v128.and (v128.load offset=33 (local.get $from)) (local.get $mask))
                  (v128.and (v128.load offset=49 (local.get $from)) (local.get $mask))))))
          (then
            (local.set $at (local.get $from))
            (local.set $stop (i32.add (local.get $from) (i32.const 64)))
            (if (i32.gt_s (local.get $stop) (local.get $to)) (then (local.set $stop (local.get $to))))
            (loop $byte
              (if (i32.eq (i32.and (i32.load (local.get $at)) (i32.const 0xffffff)) (i32.const 0x010000))
                (then
                  (i32.store (i32.add (local.get $out) (i32.shl (local.get $count) (i32.const 2)))
                             (i32.sub (local.get $at) (local.get $base)))
                  (local.set $count (i32.add (local.get $count) (i32.const 1)))))
              (local.set $at (i32.add (local.get $at) (i32.const 1)))
              (br_if $byte (i32.lt_s (local.get $at) (local.get $stop))))))
        (local.set $from (i32.add (local.get $from) (i32.const 64)))
        (br $block)))
    (local.get $count)))
