/** `green extract`: the first green metadata component of a stream, as JSON Lines. */
import type { Consumer, Write } from '../../../bits/bytes.ts';
import { attempt, refuseIf } from '../../../errors.ts';
import type { Notifier } from '../../../events.ts';
import type { Limits } from '../../../limits.ts';
import { Demuxer } from '../demux/demuxer.ts';
import type { Framing } from '../packet/framing.ts';
import { STREAM_TYPE } from '../psi/pmt.ts';
import { hasGoodCrc } from '../psi/sections.ts';
import { greenComponent } from './components.ts';
import { GREEN_TABLE_ID, readGreenSection } from './section.ts';

export function createGreenExtractor(framing: Framing, limits: Limits, write: Write, notifier: Notifier): Consumer {
  const demuxer = new Demuxer(framing, { limits });
  let chosen: number | undefined;
  let staticLine: string | undefined;
  const describe = (pid: number): void => {
    const description = greenComponent(demuxer.programs, pid)?.description;
    if (!description) return;
    chosen ??= pid;
    if (pid !== chosen) notifier.warning('green-others', `the green metadata on PID ${pid} is left out`, { pid });
    else if (staticLine === undefined) {
      staticLine = `${JSON.stringify(description)}\n`;
      write(Buffer.from(staticLine));
    } else {
      const problem = `the static green metadata of PID ${pid} changes, which one file cannot hold`;
      refuseIf(staticLine !== `${JSON.stringify(description)}\n` && `${problem}; cut the stream there`);
    }
  };
  demuxer.listen({
    table({ pmt }) {
      for (const { type, pid } of pmt.streams) if (type === STREAM_TYPE.green) describe(pid);
    },
    section(section) {
      const { pid, start, bytes } = section;
      const description = greenComponent(demuxer.programs, pid)?.description;
      if (description) describe(pid);
      if (!description || pid !== chosen || bytes[0] !== GREEN_TABLE_ID) return;
      const unit = hasGoodCrc(section)
        ? attempt(() => readGreenSection(bytes, description))
        : new Error('its CRC is bad');
      if (unit instanceof Error) {
        notifier.warning('green-damaged', `the section at byte ${start} is left out: ${unit.message}`, {
          pid,
          offset: start,
        });
      } else write(Buffer.from(`${JSON.stringify(unit)}\n`));
    },
    end() {
      const problem = 'the stream has no green metadata: no PMT lists stream_type 0x2C with its descriptor';
      refuseIf(chosen === undefined && problem);
    },
  });
  return demuxer.input;
}
