/** JSON that a person has written. */

const lineAt = (text: string, position: number): number => text.slice(0, position).split(/\r\n|\r|\n/).length;

/** `fail` is given the rest of a sentence that begins with the name of the file. */
export function parseJson(text: string, fail: (problem: string) => never): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const problem = (error as Error).message
      .replace(/ (in JSON )?at position (\d+).*/, (_, __, position) => ` on line ${lineAt(text, +position)}`)
      .replace(/\s+/g, ' ');
    return fail(`is not JSON (${problem.slice(0, 120)})`);
  }
}

/**
 * Says which key an object has twice, of which `JSON.parse` would keep the last in silence. `text` must be valid JSON.
 * With `under`, only the value of that key of the outermost object is searched.
 */
export function repeatedKey(text: string, under?: string): string | undefined {
  const open: { keys: Set<string>; latest?: string }[] = [];
  for (const { 0: token, 1: quoted, 2: colon, index } of text.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g)) {
    if (token === '{') open.push({ keys: new Set() });
    else if (token === '}') open.pop();
    else if (colon) {
      const object = open[open.length - 1];
      const key = JSON.parse(quoted) as string;
      const isSearched = under === undefined || (open.length > 1 && open[0].latest === under);
      if (isSearched && object.keys.has(key))
        return `has the key ${quoted.slice(0, 80)} twice, the second time on line ${lineAt(text, index)}`;
      object.keys.add(key);
      object.latest = key;
    }
  }
  return undefined;
}
