import type { EventEmitter } from 'node:events';
import { guarded } from '../common/emitter';
import { messageOf } from '../common/errors';
import type { Logger } from '../common/log';
import { EVERYONE } from './address';
import type { Command } from './command';
import { formatOpcode } from './frame';
import { updateChannel, type OlderDevice } from './legacy';
import { isShort } from './payload';

type Emitter = Pick<EventEmitter, 'emit' | 'rawListeners'>;

/** Hands the commands of one bus to their listeners. */
export class Dispatcher {
  readonly #warned = new Set<number>();

  constructor(
    private readonly bus: { readonly stats: { shortPayload: number } },
    private readonly log: Logger,
    private readonly deviceArguments: (command: Command) => unknown[],
  ) {}

  dispatch(command: Command<number, OlderDevice>): void {
    const { code, sender, target, payload } = command;
    const short = isShort(code, payload);
    let counted = false;
    const failed = (error: unknown): void => {
      if (!counted) this.bus.stats.shortPayload++;
      counted = true;
      if (this.#warned.has(code)) return;
      this.#warned.add(code);
      this.log.warn(
        'a listener failed on a short %s from %s: %s',
        formatOpcode(code),
        sender.address,
        messageOf(error),
      );
    };
    const emit = (emitter: unknown, event: string | number, args = (): unknown[] => [command]): void => {
      const [source, name] = [emitter as Emitter, event as string];
      if (!short) return void source.emit(name, ...args());
      // A listener that reads the `data` of a short payload throws, and a device must not end the process that way.
      for (const listener of source.rawListeners(name)) guarded(failed, () => listener.apply(source, args()));
    };

    emit(this.bus, 'command');
    if (target.wire === EVERYONE) emit(this.bus, 'broadcast');
    emit(this.bus, code);
    // The device's listeners may read a channel's level.
    updateChannel(command);
    emit(sender, code, () => this.deviceArguments(command));
  }
}
