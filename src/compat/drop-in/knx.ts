// The main entry of the drop-in package `knx`: knxwire's classes, held to the habits that programs for `knx` rely on.
import { KnxError } from '../../common/errors';
import { Log } from '../../common/log';
import { Connection as Original, type ConnectionConstructor } from '../../connection';
import type { ConnectionSpec } from '../../connection/options';
import { BinarySwitch as OriginalSwitch } from '../../devices/binary-switch';
import { Datapoint as OriginalDatapoint } from '../../devices/datapoint';
import type { DptId, DptText } from '../../dpt';

/**
 * Programs take `error` for fatal or for offline. `knx` fires it only for a failed heartbeat, so every other error,
 * which the connection has logged already, comes as `warning`.
 */
class KnxConnection extends Original {
  /** @internal */
  override fire(name: string, ...args: unknown[]): void {
    const [, cause] = args;
    const harmless = name === 'error' && cause instanceof KnxError && cause.details?.heartbeat === undefined;
    super.fire(harmless ? 'warning' : name, ...args);
  }
}

export type Connection = Original;
export const Connection = new Proxy(KnxConnection, {
  apply: (Class, _this, [options]: [ConnectionSpec]) => new Class(options),
}) as ConnectionConstructor;

interface Emitting {
  emit(name: string | symbol, ...args: unknown[]): boolean;
}

/** The datapoints and switches of `knx` never fire `error`. */
function withWarnings<Target extends Emitting>(target: Target): Target {
  const inherited = Object.getPrototypeOf(target) as Emitting;
  function emit(name: string | symbol, ...args: unknown[]): boolean {
    if (name !== 'error' || !(args[0] instanceof KnxError)) return inherited.emit.call(target, name, ...args);
    inherited.emit.call(target, 'warning', ...args);
    // An error that nobody heard is logged by its sender.
    return false;
  }
  return Object.defineProperty(target, 'emit', { value: emit, writable: true, configurable: true });
}

// Not subclasses: a switch makes its own datapoints, and those must be instances of `Datapoint` too.
export type Datapoint<Id extends DptId = DptText> = OriginalDatapoint<Id>;
export const Datapoint: typeof OriginalDatapoint = new Proxy(OriginalDatapoint, {
  construct: (Class, args, target) => withWarnings(Reflect.construct(Class, args, target) as Datapoint),
});

const BinarySwitch: typeof OriginalSwitch = new Proxy(OriginalSwitch, {
  construct(Class, [options, ...rest]: [object], target) {
    // A read at the start would fire `change`, and programs act on every change.
    const device = Reflect.construct(
      Class,
      [{ autoread: false, ...options }, ...rest],
      target,
    ) as OriginalSwitch;
    for (const datapoint of [device.control, device.status]) if (datapoint) withWarnings(datapoint);
    return withWarnings(device);
  },
});

export const Devices = { BinarySwitch };

export { KnxError, Log };
export default { Connection, Datapoint, Devices, KnxError, Log };

export type { HandlersSpec } from '../../connection/events';
export type { DatapointOptions, KnxValue } from '../../devices/types';
export type { ConnectionSpec };
export type IConnection = Connection;
export type KnxDeviceAddress = string;
export type KnxGroupAddress = string;
export type DPT = string;
