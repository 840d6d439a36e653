import { guarded as run, logThrown } from '../common/emitter';
import type { Logger } from '../common/log';

export { ignorable } from '../common/wait';

export function guarded(log: Logger, what: string, call: () => unknown): void {
  run(logThrown(log, what), call);
}
