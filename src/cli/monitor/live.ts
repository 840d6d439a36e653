import { KnxError } from '../../common/errors';
import { onAbort } from '../../common/wait';
import { Connection } from '../../connection';
import type { AddressBook } from '../../ets';
import type { RecordingWriter } from '../../recording/writer';
import { narrate, prepare, withConnection, type GatewayFlags } from '../gateway';
import { metricsOf, startMetrics, type MetricsFlags } from '../metrics';
import { planOf } from '../plan';
import { say } from '../say';
import { serveWeb, type WebFlags } from '../web';
import { Tally } from './tally';
import type { View } from './view';

export interface LiveFlags extends GatewayFlags, WebFlags, MetricsFlags {
  busmonitor?: boolean;
  building?: string;
}

/** Bytes that may wait for a slow reader of stdout. */
const MOST_UNREAD = 16 * 1024 * 1024;
const LOAD_INTERVAL = 10_000;

/** Prints and records until the signal aborts, `--count` is reached, or the output or the recording fails. */
function follow(
  connection: Connection,
  flags: LiveFlags,
  view: View,
  writer: RecordingWriter | undefined,
  signal: AbortSignal,
): Promise<void> {
  const total = new Tally(Date.now());
  let recent = new Tally(Date.now());
  const tellLoad = (): void => {
    say(`Last ${LOAD_INTERVAL / 1000} s: ${recent.summary(Date.now() - 1000)}.`);
    recent = new Tally(Date.now());
  };
  const timer = flags.busmonitor ? setInterval(tellLoad, LOAD_INTERVAL) : undefined;
  const stops = [() => clearInterval(timer)];

  return new Promise<void>((resolve, reject) => {
    if (signal.aborted) return resolve();
    writer?.closed.catch(reject);
    process.stdout.write(view.begin(flags.busmonitor ? 'busMonitor' : undefined));
    const subscription = connection.on('cemi', (message) => {
      if (view.done) return;
      writer?.write(message);
      const frame = view.decode(message);
      total.add(frame);
      recent.add(frame);
      if (view.admits(frame)) process.stdout.write(view.line(frame));
      if (view.done) resolve();
      if (process.stdout.writableLength > MOST_UNREAD)
        reject(new KnxError('OVERFLOW', 'the reader of the output fell more than 16 MiB behind'));
    });
    stops.push(() => subscription.off(), onAbort(signal, resolve));
  }).finally(() => {
    for (const stop of stops) stop();
    if (flags.busmonitor) say(`In all: ${total.summary(Date.now())}.`);
  });
}

/** The monitor of a bus. */
export async function showBus(
  flags: LiveFlags,
  view: View,
  writer: RecordingWriter | undefined,
): Promise<void> {
  const extra = { addressBook: view.book, busMonitor: flags.busmonitor };
  const metrics = await metricsOf(flags);
  if (flags.web === undefined && !metrics) {
    return withConnection(flags, extra, (connection, signal) => {
      const role = flags.busmonitor ? 'a bus monitor' : connection.individualAddress;
      say(`Listening to ${connection.peerName} as ${role}. Ctrl-C stops it.`);
      return follow(connection, flags, view, writer, signal);
    });
  }

  const plan =
    flags.web === undefined ? undefined : await planOf(flags, view.book as AddressBook | undefined);
  const first = flags.building !== undefined;
  const rooms = plan && (first || plan.devices.length > 0) ? { plan, first } : undefined;
  // The page and the metrics show the state of the link, so they are served before the gateway answers.
  const { spec, signal } = await prepare(flags);
  const connection = new Connection({ ...spec, ...extra, localEcho: true, manualConnect: true });
  const servers: { close(): Promise<void> }[] = [];
  try {
    if (flags.web !== undefined) servers.push(await serveWeb(connection, flags, rooms));
    if (metrics) servers.push(await startMetrics(connection, metrics));
    narrate(connection);
    await follow(connection.Connect(), flags, view, writer, signal);
  } finally {
    await Promise.all([...servers, connection].map((each) => each.close()));
  }
}
