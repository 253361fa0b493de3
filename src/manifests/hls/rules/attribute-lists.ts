/** The attributes of each tag, against the table of tags. */

import { anyOf, type Facts, rule } from '../../../rules/rule.ts';
import { tagName } from '../syntax.ts';
import { TAGS, type TagDefinition } from '../tag-table.ts';
import { listFaultOf, showAttributes, type Tag } from '../tags.ts';
import { type Form, judge, type Verdict } from '../value-forms.ts';

const hasAttributes = ({ tag }: Facts['playlistTag']): boolean => TAGS[tag.name]?.attributes !== undefined;

/** The attributes that get one verdict. A value that only the server knows is not judged. */
function judgedAs(wanted: Verdict, tag: Tag): { name: string; text: string; shown: string; form: Form }[] {
  const forms = TAGS[tag.name]?.attributes ?? {};
  return Object.entries(tag.attributes).flatMap(([name, text = '']) => {
    const form = forms[name.startsWith('X-') ? 'X-' : name];
    const { quoted, text: written } = tag.written[name] ?? {};
    if (!form || (text.includes('{$') && (quoted || /^(0x|\{)/i.test(text)))) return [];
    const verdict = judge(form, text, quoted);
    // An edit would put the value of a variable in its place, and only the author knows the type of an X- attribute.
    const isUnclear = verdict === 'misquoted' && (name.startsWith('X-') || text !== written);
    return (isUnclear ? 'wrong' : verdict) === wanted ? { name, text, shown: quoted ? `"${text}"` : text, form } : [];
  });
}

export const quotes = rule({
  id: 'hls/attribute-quotes',
  on: 'playlistTag',
  fixable: true,
  summary: 'Each attribute that is a string is in quotes, and no other is.',
  applies: hasAttributes,
  check({ tag }) {
    const misquoted = judgedAs('misquoted', tag);
    if (misquoted.length === 0) return;
    const values = Object.fromEntries(misquoted.map(({ name, text }) => [name, text]));
    const wanted = showAttributes(values);
    return anyOf(
      misquoted.map(({ name, shown }) => `${name}=${shown}`),
      (stated) => `${tagName(tag.name)} has ${stated}, which must be written ${wanted}`,
      // In a list that is not well formed, it is uncertain where a value ends.
      { fix: !listFaultOf(tag) && { change: `wrote ${wanted}`, edit: { attributes: { of: tag, values } } } },
    );
  },
});

export const values = rule({
  id: 'hls/attribute-values',
  on: 'playlistTag',
  summary: 'Each attribute has a value of its type: a number, a date, a language, or one of its enumerated values.',
  applies: hasAttributes,
  check({ tag }) {
    const wrong = judgedAs('wrong', tag);
    const found = wrong.length > 0 ? wrong : judgedAs('tolerated', tag);
    return anyOf(
      found.map(({ name, shown, form }) => `${name}=${shown}, which must be ${form.what}`),
      (faults) => `${tagName(tag.name)} has ${faults}`,
      { tolerated: wrong.length === 0, key: found[0]?.name },
    );
  },
});

/** The attributes whose condition holds, among those that the tag has, or else among those that it lacks. */
function meeting(conditions: TagDefinition['needs'], { attributes }: Tag, isThere: boolean): string[] {
  return Object.entries(conditions ?? {}).flatMap(([name, condition]) => {
    const words = name in attributes === isThere && condition(attributes);
    return words === false ? [] : name + words;
  });
}

export const required = rule({
  id: 'hls/required-attributes',
  on: 'playlistTag',
  summary: 'Each tag has the attributes that it needs, such as the URI of a key or of subtitles.',
  applies: hasAttributes,
  check({ tag }) {
    const lacking = meeting(TAGS[tag.name]?.needs, tag, false);
    return anyOf(lacking, (names) => `${tagName(tag.name)} must have ${names}`, { key: tag.name + lacking[0] });
  },
});

export const forbidden = rule({
  id: 'hls/forbidden-attributes',
  on: 'playlistTag',
  summary: 'No tag has an attribute that its TYPE, its METHOD or another of its attributes rules out.',
  applies: hasAttributes,
  check({ tag }) {
    const { forbids, superfluous } = TAGS[tag.name] ?? {};
    const wrong = meeting(forbids, tag, true);
    const found = wrong.length > 0 ? wrong : meeting(superfluous, tag, true);
    return anyOf(found, (names) => `${tagName(tag.name)} must not have ${names}`, {
      tolerated: wrong.length === 0,
      key: tag.name,
    });
  },
});
