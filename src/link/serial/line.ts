// The bytes to and from a module: a serial port, or a TCP connection to a bridge.
import { read } from 'node:fs';
import type { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import { KnxError, messageOf } from '../../common/errors';
import { loadPeer } from '../../common/peer';
import { aborted, wait } from '../../common/wait';
import type { SerialPlan } from '../contracts';
import { resolveHost } from '../network';
import { connectSocket } from '../tcp-transport';
import { SERIAL_TIMING } from './timing';

export interface Line {
  /** Never throws. */
  write(bytes: Buffer): void;
  /** Lets what was written leave first. The listener hears nothing afterwards. Never rejects. */
  close(): Promise<void>;
}

export interface LineListener {
  data(bytes: Buffer): void;
  /** The line is of no more use; its owner still closes it. */
  failed(error: KnxError): void;
}

/** What we use of `serialport`. Its own types are missing wherever the package is. */
interface SerialPort extends Duplex {
  /** There once it is open. */
  readonly port?: PortBinding;
  open(done: (error: Error | null) => void): void;
  close(done: () => void): void;
  drain(done: () => void): void;
}

/** The open port beneath the stream. Windows has no `poller`. */
interface PortBinding {
  readonly fd: number | null;
  readonly poller?: { once(event: 'readable', listener: (error: Error | null) => void): unknown };
  read(buffer: Buffer, offset: number, length: number): Promise<{ buffer: Buffer; bytesRead: number }>;
}

interface SerialPackage {
  SerialPort: new (options: object) => SerialPort;
}

/** A line that leaves this many bytes unsent has stopped working. */
const MAX_UNSENT_BYTES = 64 << 10;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/permission denied/i, 'this user may not use it; on Linux, add the user to the group dialout'],
  [/lock|busy|access denied/i, 'another program is using it'],
  [/no such file|not found/i, 'there is no such port; is the module plugged in?'],
];

interface Ending {
  /** Calls back once what was written has left. */
  flush(this: void, done: () => void): unknown;
  release(this: void, done: () => void): unknown;
}

function lineOf(stream: Duplex, path: string, listener: LineListener, ending: Ending): Line {
  let listening = true;
  const fail = (cause?: unknown): void => {
    if (!listening) return;
    listening = false;
    const reason = cause instanceof Error ? ` (${cause.message})` : '';
    listener.failed(new KnxError('LINK_LOST', `${path} was disconnected${reason}`, { cause }));
  };
  stream.on('data', (bytes: Buffer) => listening && listener.data(bytes));
  stream.on('error', fail);
  stream.on('close', (cause: unknown) => fail(cause instanceof Error ? cause : undefined));
  const step = (run: (done: () => void) => unknown): Promise<void> =>
    wait<void>({ timeout: SERIAL_TIMING.answer }, ({ resolve }) => void run(() => resolve())).catch(() => {});
  return {
    write(bytes) {
      if (stream.writableLength > MAX_UNSENT_BYTES) fail(new Error('it takes no more bytes'));
      if (listening) stream.write(bytes);
    },
    async close() {
      const works = listening;
      listening = false;
      if (works) await step(ending.flush);
      await step(ending.release);
    },
  };
}

function cannotOpen(path: string, cause: unknown): KnxError {
  const message = messageOf(cause);
  const reason = HINTS.find(([sign]) => sign.test(message.replaceAll(path, '')))?.[1] ?? message;
  return new KnxError('PORT_UNAVAILABLE', `cannot open ${path}: ${reason}`, { cause });
}

const readBytes = promisify(read);

function unlessEmpty(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'EAGAIN' && error.code !== 'EINTR') throw error;
}

/**
 * A port that was unplugged gives no bytes and no error, and `serialport` 13 then reads again at once, for ever.
 * This read takes its place, and fails instead.
 */
function noticeHangUp(binding: PortBinding | undefined): void {
  const poller = binding?.poller;
  if (!binding || !poller) return;
  binding.read = async (buffer, offset, length) => {
    while (binding.fd !== null) {
      const result = await readBytes(binding.fd, buffer, offset, length, null).catch(unlessEmpty);
      if (result?.bytesRead === 0) throw new Error('the port has hung up');
      if (result) return result;
      // A port that was closed meanwhile has no poller any more.
      if (binding.fd === null) break;
      await new Promise<void>((resolve, reject) =>
        poller.once('readable', (error) => (error ? reject(error) : resolve())),
      );
    }
    throw new Error('the port is closed');
  };
}

async function openPort(plan: SerialPlan, listener: LineListener, signal: AbortSignal): Promise<Line> {
  const { path, baudRate, parity } = plan;
  const { SerialPort } = loadPeer<SerialPackage>('serialport', 'a serial port', () => require('serialport'));
  const port = new SerialPort({ path, baudRate, parity, dataBits: 8, stopBits: 1, autoOpen: false });
  await wait<void>({ signal, aborted: () => aborted(signal, 'connecting') }, ({ resolve, reject }) =>
    port.open((error) => {
      if (error) reject(cannotOpen(path, error));
      // Opening cannot be stopped.
      else if (signal.aborted) port.close(() => {});
      else resolve();
    }),
  );
  noticeHangUp(port.port);
  return lineOf(port, path, listener, {
    flush: (done) => port.write(Buffer.alloc(0), () => port.drain(done)),
    release: (done) => port.close(done),
  });
}

/** Rejects with a `KnxError` and leaves nothing open. */
export async function openLine(plan: SerialPlan, listener: LineListener, signal: AbortSignal): Promise<Line> {
  if (!plan.tcp) return openPort(plan, listener, signal);
  const remote = { address: await resolveHost(plan.tcp.host, signal), port: plan.tcp.port };
  const socket = await connectSocket(remote, undefined, signal);
  // A TP-UART in monitor mode is asked nothing, so only TCP itself can notice that the bridge has gone.
  socket.setNoDelay(true).setKeepAlive(true, SERIAL_TIMING.probe);
  return lineOf(socket, plan.path, listener, {
    flush: (done) => socket.end(done),
    release: (done) => {
      socket.destroy();
      done();
    },
  });
}
