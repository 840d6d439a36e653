import { connect, type Socket } from 'node:net';
import { KnxError, messageOf } from '../common/errors';
import { aborted, wait } from '../common/wait';
import { formatEndpoint, type Endpoint } from '../frames/hpai';
import { FrameSplitter } from '../frames/header';
import type { LinkPlan, OpenTransport, Transport, TransportListener } from './contracts';
import { interfaceAddress, networkError, resolveHost } from './network';
import { TIMING } from './timing';

/** A peer that leaves this many bytes unread has stopped working. */
const MAX_UNSENT_BYTES = 4 << 20;

/** Frames over a connected socket, for either end. */
export function streamTransport(socket: Socket, listener: TransportListener): Transport {
  const remote: Endpoint = { address: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 };
  const splitter = new FrameSplitter();
  const closed = new Promise<void>((resolve) => socket.once('close', () => resolve()));
  let listening = true;
  const fail = (reason: string, cause?: unknown): void => {
    if (!listening) return;
    listening = false;
    listener.failed(new KnxError('LINK_LOST', `${formatEndpoint(remote)} ${reason}`, { cause }));
  };
  const deliver = (frame: Buffer): void => {
    if (listening) listener.frame(frame, remote);
  };

  socket.setNoDelay(true);
  socket.on('error', (error) => fail(`broke the connection (${messageOf(error)})`, error));
  socket.on('close', () => fail('closed the connection'));
  socket.on('data', (chunk: Buffer) => {
    if (!listening) return;
    try {
      splitter.push(chunk, deliver);
    } catch (error) {
      listener.dropped('malformed');
      fail('sent bytes that are no KNXnet/IP frame', error);
    }
  });

  return {
    protocol: 'tcp',
    local: { address: socket.localAddress ?? '', port: socket.localPort ?? 0 },
    remote,
    socket,
    send(frame, _to, sent) {
      if (socket.writableLength > MAX_UNSENT_BYTES) socket.destroy(new Error('it reads nothing'));
      if (socket.writable) socket.write(frame, sent);
      else sent?.(new Error('the connection is closed'));
    },
    async close() {
      listening = false;
      const limit = setTimeout(() => socket.destroy(), TIMING.disconnect);
      if (!socket.destroyed) socket.destroySoon();
      await closed;
      clearTimeout(limit);
    },
  };
}

export async function connectSocket(
  remote: Endpoint,
  localAddress: string | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  const where = `${formatEndpoint(remote)} over TCP`;
  const limits = { timeout: TIMING.connect, signal, aborted: () => aborted(signal, 'connecting') };
  const connected = await wait<Socket>(limits, ({ resolve, reject }) => {
    const socket = connect({ host: remote.address, port: remote.port, localAddress });
    let open = false;
    socket.on('error', (error) => reject(networkError(`cannot reach ${where}`, error)));
    socket.once('connect', () => {
      open = true;
      resolve(socket);
    });
    return () => {
      if (!open) socket.destroy();
    };
  });
  if (connected) return connected;
  throw new KnxError('CONNECT_TIMEOUT', `no answer from ${where}`);
}

export function tcpTransport(target: Pick<LinkPlan, 'host' | 'port' | 'interface'>): OpenTransport {
  return async (listener, signal) => {
    const remote: Endpoint = { address: await resolveHost(target.host, signal), port: target.port };
    const localAddress = target.interface === undefined ? undefined : interfaceAddress(target.interface);
    return streamTransport(await connectSocket(remote, localAddress, signal), listener);
  };
}
