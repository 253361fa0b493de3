;; Moves payload out of continuation packets of 188 bytes, and into them, as PLAIN_LOOPS in repack.ts does.
;; A header is held with its sync byte lowest, and its continuity_counter in bits 24 to 27.
(module
  (import "shared" "memory" (memory 1))

  ;; Copies $count payloads, which lie a step apart on each side. V8 inlines no call, so none is made per packet.
  (func $move (param $to i32) (param $toStep i32) (param $from i32) (param $fromStep i32) (param $count i32)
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

  ;; Joins the payloads of the packet at $from and of the next ones of its PID, $most in all. Returns how many.
  (func (export "unpack") (param $to i32) (param $from i32) (param $most i32) (result i32)
    (local $count i32) (local $at i32) (local $header i32)
    (local.set $header (i32.load (local.tee $at (local.get $from))))
    (loop $packet
      (local.set $at (i32.add (local.get $at) (i32.const 188)))
      (local.set $count (i32.add (local.get $count) (i32.const 1)))
      ;; A counter that wraps carries into the bit that says there is payload.
      (local.set $header
        (i32.or (i32.and (i32.add (local.get $header) (i32.const 0x01000000)) (i32.const 0x0fffffff))
                (i32.const 0x10000000)))
      (br_if $packet
        (i32.and (i32.lt_u (local.get $count) (local.get $most))
                 (i32.eq (i32.load (local.get $at)) (local.get $header)))))
    (call $move (local.get $to) (i32.const 184) (i32.add (local.get $from) (i32.const 4)) (i32.const 188)
                (local.get $count))
    (local.get $count))

  ;; Makes $count packets of the payload at $from. The first has $header.
  (func (export "pack") (param $to i32) (param $from i32) (param $count i32) (param $header i32)
    (call $move (i32.add (local.get $to) (i32.const 4)) (i32.const 188) (local.get $from) (i32.const 184)
                (local.get $count))
    (loop $packet
      (i32.store (local.get $to) (local.get $header))
      (local.set $to (i32.add (local.get $to) (i32.const 188)))
      (local.set $header
        (i32.or (i32.and (i32.add (local.get $header) (i32.const 0x01000000)) (i32.const 0x0fffffff))
                (i32.const 0x10000000)))
      (br_if $packet (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))))
