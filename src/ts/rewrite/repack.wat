;; Moves payload out of plain packets of 188 bytes, and into them. These are the twins of the loops in repack.ts.
;; A header is held with its sync byte lowest, and its continuity_counter in bits 24 to 27.
(module
  (import "shared" "memory" (memory 1))

  (func $movePayload (param $to i32) (param $from i32)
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
    (i64.store offset=176 (local.get $to) (i64.load offset=176 (local.get $from))))

  ;; Joins the payloads of the packet at $from and of those that follow on from it, $most in all. Returns how many.
  (func (export "unpack") (param $to i32) (param $from i32) (param $most i32) (result i32)
    (local $count i32) (local $header i32)
    (local.set $header (i32.load (local.get $from)))
    (loop $packet
      (call $movePayload (local.get $to) (i32.add (local.get $from) (i32.const 4)))
      (local.set $to (i32.add (local.get $to) (i32.const 184)))
      (local.set $from (i32.add (local.get $from) (i32.const 188)))
      (local.set $count (i32.add (local.get $count) (i32.const 1)))
      ;; A counter that wraps carries into the bit that says there is payload.
      (local.set $header
        (i32.or (i32.and (i32.add (local.get $header) (i32.const 0x01000000)) (i32.const 0x0fffffff))
                (i32.const 0x10000000)))
      (br_if $packet
        (i32.and (i32.lt_u (local.get $count) (local.get $most))
                 (i32.eq (i32.load (local.get $from)) (local.get $header)))))
    (local.get $count))

  ;; Makes $count packets of the payload at $from. The first has $header.
  (func (export "pack") (param $to i32) (param $from i32) (param $count i32) (param $header i32)
    (loop $packet
      (i32.store (local.get $to) (local.get $header))
      (call $movePayload (i32.add (local.get $to) (i32.const 4)) (local.get $from))
      (local.set $to (i32.add (local.get $to) (i32.const 188)))
      (local.set $from (i32.add (local.get $from) (i32.const 184)))
      (local.set $header
        (i32.or (i32.and (i32.add (local.get $header) (i32.const 0x01000000)) (i32.const 0x0fffffff))
                (i32.const 0x10000000)))
      (br_if $packet (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))))
