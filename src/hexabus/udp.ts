import type { Socket } from 'node:dgram';
import { messageOf } from '../common/errors';
import { openUdp } from '../common/udp';
import { formatPeer, type Peer } from './address';
import { HexabusError } from './errors';

export function networkError(action: string, cause: unknown): HexabusError {
  return new HexabusError('NETWORK_ERROR', `cannot ${action}: ${messageOf(cause)}`, { cause });
}

export async function openUdp6(local: Peer, reuseAddr = false): Promise<Socket> {
  try {
    return await openUdp({ type: 'udp6', ...local, reuseAddr });
  } catch (cause) {
    throw networkError(`bind [${local.address}]:${local.port}`, cause);
  }
}

export async function sendDatagram(socket: Socket, bytes: Uint8Array, to: Peer): Promise<void> {
  try {
    await new Promise<void>((resolve, reject) => {
      socket.send(bytes, to.port, to.address, (error) => (error ? reject(error) : resolve()));
    });
  } catch (cause) {
    throw networkError(`send to ${formatPeer(to)}`, cause);
  }
}
