import type { Command } from 'commander';
import { KnxError } from '../../common/errors';
import { toJson } from '../../common/text';
import { portOf } from '../../connection';
import { Management } from '../../management';
import { addGatewayOptions, withConnection, type GatewayFlags } from '../gateway';
import { clearProgress, showProgress } from '../progress';
import { openProject } from '../project';
import { say } from '../say';
import { examples, integerFrom, UsageError } from '../usage';

interface Flags extends GatewayFlags {
  listen: number;
  scan: boolean;
}

async function check(flags: Flags): Promise<void> {
  if (flags.project === undefined)
    throw new UsageError('name the ETS project to check against, with --project');
  const book = await openProject(flags.project, flags.password, flags.encoding);
  const [{ checkProject }, { reportText }] = await Promise.all([
    import('../check/check'),
    import('../check/report'),
  ]);
  await withConnection(flags, {}, async (connection, signal) => {
    const management = new Management(connection);
    try {
      const options = { listen: flags.listen, scan: flags.scan, signal, step: say, progress: showProgress };
      const report = await checkProject(portOf(connection), management, book, options);
      process.stdout.write(flags.json ? `${toJson(report)}\n` : reportText(report));
      if (report.findings.length > 0) process.exitCode = 1;
    } catch (error) {
      clearProgress();
      throw signal.aborted ? new KnxError('ABORTED', 'interrupted') : error;
    } finally {
      await management.close();
    }
  });
}

export function register(program: Command): void {
  const command = program
    .command('check')
    .description('hold an ETS project against the live bus, and report what is wrong')
    .option('--listen <ms>', 'how long to measure the bus load first', integerFrom(0, 3_000_000), 30_000)
    .option('--no-scan', 'do not look for devices that the project lacks; saves 45 seconds a line');
  addGatewayOptions(command)
    .addHelpText(
      'after',
      examples(
        'knxwire check --project house.knxproj',
        'knxwire check --project house.knxproj --no-scan --json',
      ),
    )
    .action(check);
}
