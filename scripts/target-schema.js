// Writes targets/schema.json from the schema that checks a target file. With --print it prints it in place of writing it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJsonSchema } from '@valibot/to-json-schema';
import { build } from 'esbuild';
import { root } from './root.js';

const { outputFiles } = await build({
  entryPoints: [join(root, 'src/targets/file/schema.ts')],
  bundle: true,
  platform: 'node',
  format: 'esm',
  write: false,
});
const { targetSchema } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
const { schema, definitions } = targetSchema();

// A `check` is a function, such as that min is not above max, and JSON Schema has no form for it.
const json = {
  title: 'A target file of hevc-signal',
  ...toJsonSchema(schema, { definitions, ignoreActions: ['check'] }),
};
const { rules } = json.properties;
rules.propertyNames = { anyOf: [{ enum: Object.keys(rules.properties) }, { pattern: '\\*' }] };

/** What is short stays on one line. */
function show(value, indent = '') {
  const line = JSON.stringify(value);
  if (line.length <= 100 || typeof value !== 'object') return line;
  const isList = Array.isArray(value);
  const items = Object.entries(value).map(
    ([key, item]) => `${indent}  ${isList ? '' : `${JSON.stringify(key)}: `}${show(item, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${items.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

const text = `${show(json)}\n`;
if (process.argv.includes('--print')) process.stdout.write(text);
else writeFileSync(join(root, 'targets/schema.json'), text);
