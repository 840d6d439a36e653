import { wait } from '../common/wait';
import type { Port } from './port';

/** Whether telegrams can reach the bus, as far as anybody can say. */
export const reachesBus = (port: Port): boolean => port.linkState === 'up' && port.busConnected !== false;

/** Resolves when the attempt to connect that is under way has ended, in whichever way, or after so many milliseconds. */
export function attemptEnded(port: Port, timeout: number): Promise<void> {
  return wait<void>({ timeout }, ({ resolve }) =>
    port.watchState(({ kind }) => ['up', 'down', 'closed'].includes(kind) && resolve()),
  );
}
