import type { Command } from 'commander';
import { settingsOf } from '../engine/options.ts';
import { renderRules, renderUnchecked } from '../report/text.ts';
import { definitionOfTarget, TARGET_NAMES, type TargetName } from '../targets/list.ts';
import { listRules } from '../targets/listing.ts';
import { withExamples } from './flags.ts';
import { hasColour, print } from './terminal.ts';

export function addRules(program: Command): void {
  const command = program
    .command('rules')
    .description('list every rule with its clause, its severity, its parameters and whether it is fixable')
    .option('--target <name|file>', `list only the rules of one target: ${TARGET_NAMES.join(', ')} or a target file`)
    .option('--json', 'print JSON');
  withExamples(command, 'hevc-signal rules --json', 'hevc-signal rules --target generic').action(
    ({ json, target }: { json?: boolean; target?: string }) => {
      const chosen = target === undefined ? undefined : settingsOf({ target }).target;
      const rules = listRules(chosen);
      const { unchecked } = chosen ? definitionOfTarget(chosen.definition.name as TargetName) : {};
      if (json) return print(JSON.stringify({ schemaVersion: 1, rules, unchecked }));
      print(renderRules(rules, hasColour(1)));
      if (unchecked) print(renderUnchecked(unchecked));
    },
  );
}
