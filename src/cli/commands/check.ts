import type { Command } from 'commander';
import { toJson } from '../../common/text';
import { portOf } from '../../connection';
import { addGatewayOptions, withConnection, type GatewayFlags } from '../gateway';
import { aboveProgress, clearProgress, showProgress } from '../progress';
import { openProject } from '../project';
import { say } from '../say';
import { examples, integerFrom, UsageError } from '../usage';

interface Flags extends GatewayFlags {
  listen: number;
  scan: boolean;
  building?: string;
}

async function check(flags: Flags): Promise<void> {
  if (flags.project === undefined)
    throw new UsageError('name the ETS project to check against, with --project');
  const book = await openProject(flags.project, flags.password, flags.encoding);
  const [{ checkProject }, { buildingOf }, { findingText, summaryText }] = await Promise.all([
    import('../../management/check/check'),
    import('../check/building'),
    import('../check/report'),
  ]);
  const building = await buildingOf(book, flags.building);
  await withConnection(flags, {}, async (connection, signal) => {
    const report = await checkProject(portOf(connection), book, {
      ...building,
      listen: flags.listen,
      scan: flags.scan,
      signal,
      onFinding(finding) {
        if (!flags.json) aboveProgress(() => process.stdout.write(findingText(finding)));
      },
      onStep: (text) => aboveProgress(() => say(text)),
      onProgress: showProgress,
    }).finally(clearProgress);
    process.stdout.write(flags.json ? `${toJson(report)}\n` : summaryText(report));
    if (report.findings.length > 0 || !report.complete) process.exitCode = 1;
  });
}

export function register(program: Command): void {
  const command = program
    .command('check')
    .description('hold an ETS project against the live bus, and report what is wrong')
    .option(
      '--listen <ms>',
      'how long to listen at least, and to measure the bus load',
      integerFrom(0, 3_000_000),
      30_000,
    )
    .option('--no-scan', 'do not look for devices that the project lacks; saves 40 seconds a line')
    .option('--building <file>', 'also name the devices of this building file that a fault affects');
  addGatewayOptions(command)
    .addHelpText(
      'after',
      examples(
        'knxwire check --project house.knxproj',
        'knxwire check --project house.knxproj --building building.yaml',
        'knxwire check --project house.knxproj --no-scan --json',
      ),
    )
    .action(check);
}
