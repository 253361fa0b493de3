/** RFC 8216 4.3.4.1 and 4.3.4.2: renditions, their groups, and how variants name groups and pathways. */

import { anyOf, type Facts, rule, violation } from '../../../rules/rule.ts';
import { isNamed, signatureOf, type Tag } from '../tags.ts';

const hasRenditions = ({ playlist }: Facts['playlist']): boolean => playlist.has('MEDIA');

export const groups = rule({
  id: 'hls/groups',
  on: 'playlistTag',
  summary: 'Each group that a variant names has an EXT-X-MEDIA tag of that type.',
  applies: ({ tag }) => tag.name.endsWith('STREAM-INF'),
  check({ tag: { attributes }, groups }) {
    const isLacking = (type: string): boolean =>
      ![undefined, 'NONE'].includes(attributes[type]) && !groups.has(`${type}/${attributes[type]}`);
    return anyOf(
      ['VIDEO', 'AUDIO', 'SUBTITLES', 'CLOSED-CAPTIONS'].map(
        (type) => isLacking(type) && `${type}="${attributes[type]}"`,
      ),
      (names) => `no EXT-X-MEDIA tag is in the group of ${names}`,
    );
  },
});

export const defaultRendition = rule({
  id: 'hls/default-rendition',
  on: 'playlist',
  summary: 'A group has at most one rendition with DEFAULT=YES, and that one does not have AUTOSELECT=NO.',
  applies: hasRenditions,
  check({ groups }) {
    for (const members of groups.values()) {
      const [first, second] = members.map(({ attributes }) => attributes).filter(({ DEFAULT }) => DEFAULT === 'YES');
      if (second)
        return violation(`${first.NAME} and ${second.NAME} are both the default of the group ${first['GROUP-ID']}`);
      if (first?.AUTOSELECT === 'NO') return violation(`the default rendition ${first.NAME} has AUTOSELECT=NO`);
    }
    return false;
  },
});

/** The attributes in which the groups of one type may differ. */
const OF_THE_ENCODING = /^(GROUP-ID|URI|CHANNELS|BIT-DEPTH|SAMPLE-RATE|STABLE-RENDITION-ID|INSTREAM-ID)$/;

/** Equal for two groups with the same members. NO is the same as leaving an attribute out. */
function membersOf(group: readonly Tag[]): string {
  const members = group.map(({ attributes }) =>
    Object.entries(attributes).filter(([name, value]) => value !== 'NO' && !OF_THE_ENCODING.test(name)),
  );
  return `${members.map((entries) => signatureOf(Object.fromEntries(entries))).sort()}`;
}

export const matchingGroups = rule({
  id: 'hls/matching-groups',
  on: 'playlist',
  summary: 'The groups of one type have the same renditions, which differ only in their URI and their encoding.',
  applies: hasRenditions,
  check({ groups }) {
    const firstOfType = new Map<string | undefined, { id?: string; members: string }>();
    for (const group of groups.values()) {
      const { TYPE, 'GROUP-ID': id } = group[0].attributes;
      const members = membersOf(group);
      const first = firstOfType.get(TYPE) ?? { id, members };
      if (members !== first.members)
        return violation(`the ${TYPE} groups ${first.id} and ${id} differ in their renditions, or in their attributes`);
      firstOfType.set(TYPE, first);
    }
    return false;
  },
});

export const captionChannel = rule({
  id: 'hls/caption-channel',
  on: 'playlistTag',
  summary: 'The INSTREAM-ID of closed captions is CC1 to CC4, or SERVICE1 to SERVICE63.',
  applies: isNamed('MEDIA', ({ TYPE, 'INSTREAM-ID': id }) => TYPE === 'CLOSED-CAPTIONS' && id),
  check: ({ tag: { attributes } }) =>
    !/^(CC[1-4]|SERVICE([1-9]|[1-5]\d|6[0-3]))$|\{\$/.test(attributes['INSTREAM-ID'] ?? '') &&
    violation(`INSTREAM-ID is "${attributes['INSTREAM-ID']}", and must be CC1 to CC4 or SERVICE1 to SERVICE63`),
});

export const noCaptions = rule({
  id: 'hls/no-closed-captions',
  on: 'ladder',
  summary: 'If one variant has CLOSED-CAPTIONS=NONE, all have.',
  applies: ({ variants }) => variants.some(({ attributes }) => attributes['CLOSED-CAPTIONS'] === 'NONE'),
  check({ variants }) {
    const others = variants.filter(({ attributes }) => attributes['CLOSED-CAPTIONS'] !== 'NONE');
    // Where the attribute is only left out, no variant offers captions, so a player has nothing to switch off.
    const offering = others.find(({ attributes }) => attributes['CLOSED-CAPTIONS']);
    const other = offering ?? others[0];
    return (
      other &&
      violation(`${other.variant.uri} lacks the CLOSED-CAPTIONS=NONE of another variant`, { tolerated: !offering })
    );
  },
});

export const initialPathway = rule({
  id: 'hls/initial-pathway',
  on: 'playlist',
  summary: 'The PATHWAY-ID of EXT-X-CONTENT-STEERING is that of some variant.',
  applies: ({ playlist }) => playlist.tag('CONTENT-STEERING')?.attributes['PATHWAY-ID'] !== undefined,
  check({ playlist }) {
    const pathway = playlist.tag('CONTENT-STEERING')?.attributes['PATHWAY-ID'] ?? '';
    const isUsed = playlist
      .tagsNamed('STREAM-INF')
      .some(({ attributes }) => (attributes['PATHWAY-ID'] ?? '.') === pathway);
    return !isUsed && !pathway.includes('{$') && violation(`no variant has PATHWAY-ID="${pathway}"`);
  },
});

export const language = rule({
  id: 'hls/language',
  on: 'playlistTag',
  summary: 'Each rendition of audio, subtitles or closed captions has a LANGUAGE.',
  applies: isNamed('MEDIA', ({ TYPE }) => TYPE !== 'VIDEO'),
  check: ({ tag: { attributes } }) =>
    !attributes.LANGUAGE && violation(`the rendition ${attributes.NAME} has no LANGUAGE`),
});

export const accessibleAutoselect = rule({
  id: 'hls/accessible-autoselect',
  on: 'playlistTag',
  summary: 'Audio description, and subtitles for the deaf and hard of hearing, have AUTOSELECT=YES.',
  applies: isNamed('MEDIA', ({ CHARACTERISTICS = '' }) => /\.describes-(video|music-and-sound)/.test(CHARACTERISTICS)),
  check: ({ tag: { attributes } }) =>
    attributes.AUTOSELECT !== 'YES' && violation(`the accessible rendition ${attributes.NAME} lacks AUTOSELECT=YES`),
});

export const forcedAutoselect = rule({
  id: 'hls/forced-autoselect',
  on: 'playlistTag',
  summary: 'Forced subtitles have AUTOSELECT=YES.',
  applies: isNamed('MEDIA', ({ FORCED }) => FORCED === 'YES'),
  check: ({ tag: { attributes } }) =>
    attributes.AUTOSELECT !== 'YES' && violation(`the forced subtitles ${attributes.NAME} lack AUTOSELECT=YES`),
});

export const pathway = rule({
  id: 'hls/steering-pathway',
  on: 'playlistTag',
  summary: 'EXT-X-CONTENT-STEERING has a PATHWAY-ID.',
  applies: isNamed('CONTENT-STEERING'),
  check: ({ tag }) => !tag.attributes['PATHWAY-ID'] && violation('EXT-X-CONTENT-STEERING has no PATHWAY-ID'),
});
