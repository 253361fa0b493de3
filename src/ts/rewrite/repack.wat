;; Moves payload out of plain packets of 188 bytes, and into them. These are the twins of the loops in repack.ts.
(module
  (import "shared" "memory" (memory 1))

  ;; Copies $count payloads of 184 bytes, each $fromStep after the one before it, to places that are $toStep apart.
  (func (export "move")
    (param $to i32) (param $toStep i32) (param $from i32) (param $fromStep i32) (param $count i32)
    (loop $payload
      (v128.store offset=0 (local.get $to) (v128.load offset=0 (local.get $from)))
      (v128.store offset=16 (local.get $to) (v128.load offset=16 (local.get $from)))
      (v128.store offset=32 (local.get $to) (v128.load offset=32 (local.get $from)))
      (v128.store offset=48 (local.get $to) (v128.load offset=48 (local.get $from)))
      (v128.store offset=64 (local.get $to) (v128.load offset=64 (local.get $from)))
      (v128.store offset=80 (local.get $to) (v128.load offset=80 (local.get $from)))
      (v128.store offset=96 (local.get $to) (v128.load offset=96 (local.get $from)))
      (v128.store offset=112 (local.get $to) (v128.load offset=112 (local.get $from)))
      (v128.store offset=128 (local.get $to) (v128.load offset=128 (local.get $from)))
      (v128.store offset=144 (local.get $to) (v128.load offset=144 (local.get $from)))
      (v128.store offset=160 (local.get $to) (v128.load offset=160 (local.get $from)))
      (i64.store offset=176 (local.get $to) (i64.load offset=176 (local.get $from)))
      (local.set $to (i32.add (local.get $to) (local.get $toStep)))
      (local.set $from (i32.add (local.get $from) (local.get $fromStep)))
      (br_if $payload (local.tee $count (i32.sub (local.get $count) (i32.const 1))))))

  ;; Writes $count headers, 188 bytes apart. $header has its sync byte lowest, and its counter in bits 24 to 27.
  (func (export "number") (param $to i32) (param $header i32) (param $count i32)
    (loop $packet
      (i32.store (local.get $to) (local.get $header))
      (local.set $header
        (i32.or (i32.and (local.get $header) (i32.const 0xf0ffffff))
                (i32.and (i32.add (local.get $header) (i32.const 0x01000000)) (i32.const 0x0f000000))))
      (local.set $to (i32.add (local.get $to) (i32.const 188)))
      (br_if $packet (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))))
