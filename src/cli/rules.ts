import type { Command } from 'commander';
import { renderRules } from '../report/text.ts';
import { listRules } from '../rules/catalogue.ts';
import { withExamples } from './flags.ts';
import { hasColour, print } from './terminal.ts';

export function addRules(program: Command): void {
  const command = program
    .command('rules')
    .description('list every rule with its clause, its severity and whether fix can mend it')
    .option('--json', 'print JSON');
  withExamples(command, 'hevc-signal rules --json').action(({ json }: { json?: boolean }) => {
    print(json ? JSON.stringify({ schemaVersion: 1, rules: listRules() }) : renderRules(listRules(), hasColour(1)));
  });
}
