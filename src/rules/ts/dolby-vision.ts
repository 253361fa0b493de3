/** The Dolby Vision descriptor of an HEVC stream. */
import { valueIn, withValue } from '../../ts/descriptors/descriptor.ts';
import { dolbyVisionDescriptor } from '../../ts/descriptors/dolby-vision.ts';
import { STREAM_TYPE } from '../../ts/psi/pmt.ts';
import type { KnownStream } from '../../ts/signalling/describe.ts';
import { rule, violation } from '../rule.ts';
import { missingRecord, rebuildRecord, untrueRecord } from '../video/dolby-vision-records.ts';

function lacksDescriptor({ entry, format }: KnownStream): boolean {
  return (
    entry.type === STREAM_TYPE.hevc &&
    format.dolbyVision !== undefined &&
    !dolbyVisionDescriptor.find(entry.descriptors)
  );
}

export const present = rule({
  id: 'ts/dolby-vision-descriptor-present',
  on: 'pmtStream',
  summary: 'Video with Dolby Vision RPUs has a Dolby Vision descriptor.',
  check: (stream) =>
    lacksDescriptor(stream) &&
    missingRecord(`PID ${stream.entry.pid} has Dolby Vision RPUs, and no Dolby Vision descriptor`, stream),
});

export const descriptor = rule({
  id: 'ts/dolby-vision-descriptor',
  on: 'pmtStream',
  summary: 'The Dolby Vision descriptor agrees with the RPU, the VUI and the size and rate of the pictures.',
  applies: ({ entry }) => entry.descriptors.some(dolbyVisionDescriptor.matches),
  check(stream) {
    const stated = valueIn(stream.entry.descriptors, dolbyVisionDescriptor);
    const name = `the Dolby Vision descriptor of PID ${stream.entry.pid}`;
    return stated && untrueRecord(name, stated, stream, stream.frameRate !== undefined);
  },
});

export const requested = rule({
  id: 'ts/dolby-vision-requested',
  on: 'pmtStream',
  fixable: true,
  summary: 'With `fix --dolby-vision`, video with RPUs has a Dolby Vision descriptor.',
  check(stream) {
    const { pid, descriptors } = stream.entry;
    const fix =
      lacksDescriptor(stream) &&
      rebuildRecord(
        stream,
        () => 'a descriptor',
        (record) => ({ descriptors: withValue(descriptors, dolbyVisionDescriptor, record) }),
      );
    return fix && violation(`no descriptor signals the Dolby Vision of PID ${pid}`, { fix });
  },
});
