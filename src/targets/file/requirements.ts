/** The requirements of a target file, as rules. They run when the whole input has been read. */

import { subjectOf } from '../../media/video-info.ts';
import type { Pass, UnreadVideo } from '../../pass/pass.ts';
import { plural } from '../../phrases.ts';
import { type Rule, rule, violation } from '../../rules/rule.ts';
import type { Row } from '../../rules/table.ts';
import { missesOf, showConditions } from './conditions.ts';
import { mostAtOnce, partlyRead, type ReadRendition, renditionsOf } from './renditions.ts';
import type { FormatOfStream, Requirement } from './types.ts';

declare module '../../rules/rule.ts' {
  interface Facts {
    /** Each format of each video stream that has been read. */
    describedFormat: FormatOfStream;
    /** Once for an input. */
    describedVideo: { renditions: readonly ReadRendition[] };
    unreadVideo: UnreadVideo;
  }
}

export const REQUIRE = 'require/';

export function requirementRow({ name, severity = 'error' }: Requirement): Row {
  return { severity, spec: 'Target file', clause: name, parameters: undefined, specSeverity: 'advice' };
}

function summaryOf({ description, where, every, some, atLeast = 1 }: Requirement): string {
  const among = where ? ` with ${showConditions(where)}` : '';
  return [
    description,
    every && `Every rendition${among} has ${showConditions(every)}.`,
    some && `At least ${plural(atLeast, 'rendition')}${among} ${atLeast > 1 ? 'have' : 'has'} ${showConditions(some)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

const MOST_SHOWN = 5;

/** Why too few renditions meet `some`, if they do. One meets it if all its formats that `where` selects do. */
function shortage({ where, some, atLeast = 1 }: Requirement, renditions: readonly ReadRendition[]): string | undefined {
  const tried = renditions.flatMap((rendition) => {
    const selected = rendition.formats.filter(({ format }) => missesOf(format, where).length === 0);
    const misses = new Set(selected.flatMap(({ format }) => missesOf(format, some)));
    return selected.length > 0 ? { ...rendition, misses: [...misses] } : [];
  });
  const count = mostAtOnce(tried.filter(({ misses }) => misses.length === 0));
  if (count >= atLeast) return undefined;
  const conditions = { ...where, ...some };
  const { length } = Object.keys(conditions);
  // A long list would bury the few fields that differ.
  const wanted =
    length > MOST_SHOWN && tried.length > 0 ? `all ${length} values that are required` : showConditions(conditions);
  if (count > 0) return `${atLeast} renditions must have ${wanted}, and ${count} ${count > 1 ? 'have' : 'has'}`;
  const [closest] = tried.sort((a, b) => a.misses.length - b.misses.length);
  const found = closest ? `; in the nearest, ${subjectOf(closest.at)}, ${closest.misses.slice(0, 3).join('; ')}` : '';
  return `no rendition has ${wanted}${found}`;
}

/** One rule for each subject that the requirement looks at. They share its id, and so its row. */
export function requirementRules(requirement: Requirement): Rule[] {
  const { name, where, every, some } = requirement;
  const named = { id: REQUIRE + name, summary: summaryOf(requirement) };
  const onInput = rule({
    ...named,
    on: 'describedVideo',
    applies: ({ renditions }) => some !== undefined || renditions.length === 0,
    check({ renditions }) {
      const problem =
        renditions.length > 0
          ? shortage(requirement, renditions)
          : `no HEVC or H.264 video has been read, so none is known to have ${showConditions({ ...every, ...some })}`;
      return problem !== undefined && violation(problem);
    },
  });
  if (!every) return [onInput];
  const onFormat = rule({
    ...named,
    on: 'describedFormat',
    applies: (format) => missesOf(format, where).length === 0,
    check(format) {
      const misses = missesOf(format, every).join('; ');
      return misses !== '' && violation(misses, { key: misses });
    },
  });
  const onUnread = rule({
    ...named,
    on: 'unreadVideo',
    // `codec`, `codecs` and `profile` can name only HEVC and H.264, so each of them leaves other codecs out.
    applies: ({ isOtherCodec }) => !(isOtherCodec && (where?.codec ?? where?.codecs ?? where?.profile)),
    check: ({ at, isOtherCodec }) =>
      violation(
        `${subjectOf(at)} is ${isOtherCodec ? 'neither HEVC nor H.264' : 'not read in full'}, so it is not known to have ${showConditions(every)}`,
        { hint: isOtherCodec ? 'to allow other codecs, add "where": { "codec": ["hevc", "avc"] }' : undefined },
      ),
  });
  return [onInput, onFormat, onUnread];
}

/** The video that an input has, and that no requirement can be tried on in full. */
export function unreadVideoOf({ video, unreadVideo }: Pick<Pass, 'video' | 'unreadVideo'>): UnreadVideo[] {
  return [...unreadVideo, ...partlyRead(video).map((at) => ({ at, isOtherCodec: false }))];
}

export function checkRequirements(pass: Pass): void {
  const { target, findings, video } = pass;
  if (target.required.length === 0) return;
  const renditions = renditionsOf(video);
  findings.check('describedVideo', { renditions }, {});
  if (renditions.length === 0) return;
  for (const { format, at } of renditions.flatMap(({ formats }) => formats))
    findings.check('describedFormat', format, at);
  for (const unread of unreadVideoOf(pass)) findings.check('unreadVideo', unread, unread.at);
}
