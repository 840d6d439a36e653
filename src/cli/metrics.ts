import { Option, type Command } from 'commander';
import type { MetricsOptions } from '../service/metrics/index';
import { TOKEN_VARIABLE, tokenFor } from './token';
import { integerFrom, repeated, UsageError } from './usage';

export interface MetricsFlags {
  /** The port, which may be 0 for any free one. */
  metrics?: number;
  metricsHost?: string;
  metricsName?: string[];
  token?: string;
}

/** Adds the flags of the metrics to a command, and `--token` unless the web monitor has brought it. */
export function addMetricsOptions(command: Command): Command {
  command
    .optionsGroup('Metrics:')
    .addOption(
      new Option('--metrics [PORT]', 'serve /metrics for Prometheus, and /health')
        .preset('9671')
        .argParser(integerFrom(0, 0xffff)),
    )
    .option('--metrics-host <ADDRESS>', 'listen there instead of 127.0.0.1; needs a token')
    .option(
      '--metrics-name <NAME>',
      'a further name that they are reached by; needs a token; may be repeated',
      repeated,
    );
  if (command.options.some(({ long }) => long === '--token')) return command;
  return command.option('--token <TOKEN>', `the secret that callers must send (or ${TOKEN_VARIABLE})`);
}

/** What the flags ask for, or nothing without `--metrics`. Call it before anything connects. */
export async function metricsOf(flags: MetricsFlags): Promise<MetricsOptions | undefined> {
  const { metrics: port, metricsHost: host, metricsName: names } = flags;
  if (port === undefined) {
    if (host ?? names) throw new UsageError(`${host ? '--metrics-host' : '--metrics-name'} needs --metrics`);
    return undefined;
  }
  const token = tokenFor('metrics', { host, names, token: flags.token });
  const { checkMetricsOptions } = await import('../service/metrics/index');
  return checkMetricsOptions({ port, host, names, token });
}
