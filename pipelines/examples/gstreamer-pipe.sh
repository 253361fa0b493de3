#!/bin/bash
# Remultiplexes the HEVC of a transport stream with GStreamer, signals it, and hands it back to GStreamer.
# Usage: gstreamer-pipe.sh INPUT OUTPUT
set -euo pipefail

gst-launch-1.0 -q filesrc "location=$1" ! tsdemux ! h265parse ! mpegtsmux ! fdsink |
  hevc-signal fix |
  gst-launch-1.0 -q fdsrc ! filesink "location=$2"
