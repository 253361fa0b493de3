;; Walks the headers of packets and scans their payload for start codes, in one pass.
;; It must give the same result as PlainPacketScanner in packet-scan.ts.
(module
  (import "shared" "memory" (memory 1))
  (import "shared" "find" (func $find (param i32 i32 i32 i32) (result i32)))

  ;; $at is the address of a sync byte. From $runs on, it stores the index of each later packet that starts a run, and
  ;; last that of the first which lacks its sync byte or lies at or past $stop. From $codes on, unless that is 0, it
  ;; stores the index of each start code. Indexes count from $base. Returns the address after each list.
  (func (export "scan")
    (param $at i32) (param $stop i32) (param $size i32) (param $base i32) (param $runs i32) (param $codes i32)
    (result i32 i32)
    (local $before i32) (local $header i32) (local $mask v128)
    (local.set $mask (i16x8.splat (i32.const 0xfeff)))
    ;; A header is loaded with its sync byte lowest, and its continuity_counter in bits 24 to 27.
    (local.set $header (i32.load (local.get $at)))
    (block $done
      (loop $packet
        (block $scanned
          (br_if $scanned (i32.eqz (local.get $codes)))
          ;; Wherever a start code lies in the 184 bytes, one of their 92 pairs is 00 00 or 00 01. So is the bytewise
          ;; minimum of that pair and three others, which by chance it is in one packet of eighty.
          (i8x16.min_u (v128.load offset=4 (local.get $at)) (v128.load offset=20 (local.get $at)))
          (i8x16.min_u (v128.load offset=36 (local.get $at)) (v128.load offset=52 (local.get $at)))
          (v128.and (i8x16.min_u) (local.get $mask))
          (i8x16.min_u (v128.load offset=68 (local.get $at)) (v128.load offset=84 (local.get $at)))
          (i8x16.min_u (v128.load offset=100 (local.get $at)) (v128.load offset=116 (local.get $at)))
          (v128.and (i8x16.min_u) (local.get $mask))
          (i16x8.min_u)
          (i8x16.min_u (v128.load offset=132 (local.get $at)) (v128.load offset=148 (local.get $at)))
          (i8x16.min_u (v128.load offset=164 (local.get $at)) (v128.load offset=172 (local.get $at)))
          (v128.and (i8x16.min_u) (local.get $mask))
          (i16x8.min_u)
          (br_if $scanned (i16x8.all_true))
          (br_if $scanned (i32.eq (i32.and (local.get $header) (i32.const 0x00ff1f00)) (i32.const 0x00ff1f00)))
          (call $find (i32.add (local.get $at) (i32.const 4)) (i32.add (local.get $at) (i32.const 188))
                      (local.get $base) (local.get $codes))
          (local.set $codes (i32.add (i32.shl (i32.const 2)) (local.get $codes))))

        (local.set $at (i32.add (local.get $at) (local.get $size)))
        (br_if $done (i32.ge_s (local.get $at) (local.get $stop)))
        (local.set $before (local.get $header))
        (local.set $header (i32.load (local.get $at)))
        (block $differs
          ;; A run goes on if the headers differ only in continuity_counter, and this is a null packet or a continuation
          ;; packet (see packet.ts).
          (br_if $differs (i32.and (i32.xor (local.get $header) (local.get $before)) (i32.const 0xf0ffffff)))
          (br_if $packet (i32.eq (i32.and (local.get $header) (i32.const 0x00ff1f00)) (i32.const 0x00ff1f00)))
          (br_if $differs
            (i32.ne (local.get $header)
                    (i32.or (i32.and (i32.add (local.get $before) (i32.const 0x01000000)) (i32.const 0x0fff3fff))
                            (i32.const 0x10000000))))
          ;; It also ends where a start code may be split between the two packets.
          (br_if $packet
            (i32.or (i32.and (i32.load8_u offset=4 (local.get $at)) (i32.const 0xfe))
                    (i32.load8_u offset=187 (i32.sub (local.get $at) (local.get $size))))))

        (br_if $done (i32.ne (i32.and (local.get $header) (i32.const 0xff)) (i32.const 0x47)))
        (i32.store (local.get $runs) (i32.sub (local.get $at) (local.get $base)))
        (local.set $runs (i32.add (local.get $runs) (i32.const 4)))
        (br $packet)))
    (i32.store (local.get $runs) (i32.sub (local.get $at) (local.get $base)))
    (i32.add (local.get $runs) (i32.const 4))
    (local.get $codes)))
