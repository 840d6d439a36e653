import { KnxError } from '../../common/errors';
import { onAbort } from '../../common/wait';
import type { Connection } from '../../connection';
import type { AddressBook } from '../../ets';
import type { RecordingWriter } from '../../recording/writer';
import { withConnection, type GatewayFlags } from '../gateway';
import { endSoon, stopSignal } from '../interrupt';
import type { MetricsFlags } from '../metrics';
import { say } from '../say';
import { tokenFor } from '../token';
import type { WebFlags } from '../web';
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
      if (process.stdout.writableLength <= MOST_UNREAD) return;
      subscription.off();
      endSoon('at the latest');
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
  const work = (connection: Connection, signal: AbortSignal): Promise<void> =>
    follow(connection, flags, view, writer, signal);
  if (flags.web === undefined && flags.metrics === undefined) {
    const listen: typeof work = (connection, signal) => {
      const role = flags.busmonitor ? 'a bus monitor' : connection.individualAddress;
      say(`Listening to ${connection.peerName} as ${role}. Ctrl-C stops it.`);
      return work(connection, signal);
    };
    return withConnection(flags, extra, listen, stopSignal);
  }

  const { onePart, runService, settingsOf } = await import('../service');
  const settings = {
    ...(await settingsOf(flags)),
    token: tokenFor('page', { token: flags.token }),
    project: view.book as AddressBook | undefined,
    // Only the page has a use for devices.
    building: flags.web === undefined ? { devices: [] } : flags.building,
    // The monitor records by itself, since it ends if that fails.
    record: undefined,
  };
  const variant = onePart(flags, { control: { listening: true }, spec: (spec) => ({ ...spec, ...extra }) });
  await runService(settings, variant, ({ connection }, signal) => work(connection, signal));
}
