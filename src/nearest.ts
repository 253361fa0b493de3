/** For "did you mean". */

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++)
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + Number(a[i] !== b[j])));
    above = row;
  }
  return above[b.length];
}

const plain = (name: string): string => name.slice(0, 100).toLowerCase().replace(/[-_ ]/g, '');

/** The name that the fewest edits lead to, whatever the letter case and the dashes. */
export function nearest(word: string, names: readonly string[]): string {
  const distances = names.map((name) => editDistance(plain(word), plain(name)));
  return names[distances.indexOf(Math.min(...distances))];
}
