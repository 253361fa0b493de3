;; Walks the headers of packets. It is the twin of findRunsPlainly in survey.ts.
(module
  (import "shared" "memory" (memory 1))

  ;; $at is the address of a sync byte. Stores the index, counted from $base, of each later packet that starts a run,
  ;; and last that of the first which lacks its sync byte or lies at or past $stop. Returns how many it stored.
  (func (export "findRuns")
    (param $at i32) (param $stop i32) (param $size i32) (param $base i32) (param $out i32) (result i32)
    (local $count i32) (local $before i32) (local $header i32)
    ;; A header is loaded with its sync byte lowest, and its continuity_counter in bits 24 to 27.
    (local.set $header (i32.load (local.get $at)))
    (block $done
      (loop $packet
        (local.set $at (i32.add (local.get $at) (local.get $size)))
        (br_if $done (i32.ge_s (local.get $at) (local.get $stop)))
        (local.set $before (local.get $header))
        (local.set $header (i32.load (local.get $at)))

        (block $differs
          ;; The same but for the counter, and plain: no error, no unit start, clear, and all payload.
          (br_if $differs (i32.and (i32.xor (local.get $header) (local.get $before)) (i32.const 0xf0ffffff)))
          (br_if $packet (i32.eq (i32.and (local.get $header) (i32.const 0x00ff1f00)) (i32.const 0x00ff1f00)))
          (br_if $differs (i32.ne (i32.and (local.get $header) (i32.const 0xf000c000)) (i32.const 0x10000000)))
          (br_if $differs
            (i32.ne (i32.and (i32.sub (local.get $header) (local.get $before)) (i32.const 0x0f000000))
                    (i32.const 0x01000000)))
          ;; No start code is cut by this header.
          (br_if $packet
            (i32.or (i32.and (i32.load8_u offset=4 (local.get $at)) (i32.const 0xfe))
                    (i32.load8_u offset=187 (i32.sub (local.get $at) (local.get $size))))))

        (br_if $done (i32.ne (i32.and (local.get $header) (i32.const 0xff)) (i32.const 0x47)))
        (i32.store (i32.add (local.get $out) (i32.shl (local.get $count) (i32.const 2)))
                   (i32.sub (local.get $at) (local.get $base)))
        (local.set $count (i32.add (local.get $count) (i32.const 1)))
        (br $packet)))
    (i32.store (i32.add (local.get $out) (i32.shl (local.get $count) (i32.const 2)))
               (i32.sub (local.get $at) (local.get $base)))
    (i32.add (local.get $count) (i32.const 1))))
