#!/bin/bash
# Encodes a master as HDR10 in MPEG-TS, and signals it on the way to the file.
# Usage: ffmpeg-pipe.sh MASTER OUTPUT. The master has to be PQ in BT.2020.
set -euo pipefail

# A failed encode ends the pipe as a whole one does, so the name is taken only when both sides have succeeded.
ffmpeg -v error -nostdin -i "file:$1" -c:v libx265 -preset fast -pix_fmt yuv420p10le \
  -x265-params log-level=error:colorprim=bt2020:transfer=smpte2084:colormatrix=bt2020nc -c:a aac -f mpegts - |
  hevc-signal fix -o "$2.part"
mv -- "$2.part" "$2"
