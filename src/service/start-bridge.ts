import type { BuildingSource } from '../building';
import { Control } from '../building/control';
import { portOf, type Connection } from '../connection';
import { Bridge } from './bridge/bridge';
import { loadMqtt } from './bridge/broker';
import { familiesOf } from './bridge/part';
import { settingsOf, type Settings } from './bridge/settings';
import type { BrokerOptions } from './bridge/types';
import { healthOf } from './health';
import { measuredIn } from './metrics/part';
import { checkMetricsOptions, serveMetrics, type MetricsExtras, type MetricsOptions } from './metrics/index';

export interface BridgeOptions {
  /** It need not be up yet, and stays the caller's to close. The addresses of its address book are published. */
  readonly connection: Connection;
  /** The broker, or just its URL. */
  readonly mqtt: string | BrokerOptions;
  /** The devices, as `planBuilding` or `readPlan` gives them. */
  readonly plan?: BuildingSource | undefined;
  /** The base topic. Default `knx`. */
  readonly topic?: string | undefined;
  /** Announce the devices to Home Assistant, by default under the prefix `homeassistant`. */
  readonly homeAssistant?: boolean | { readonly prefix?: string | undefined } | undefined;
  /** Send nothing to the bus, not even a read. */
  readonly readOnly?: boolean | undefined;
  /** Ask the project's actuators whether they are alive: by default each every 60,000 ms, and gone after 3 misses. */
  readonly watchDevices?: boolean | { readonly interval?: number; readonly misses?: number } | undefined;
  /** Serve `/metrics` and `/health`. */
  readonly metrics?: boolean | MetricsOptions | undefined;
}

/** Checks all but the connection and the plan, and loads `mqtt`. Throws `INVALID_OPTION` or `MISSING_PACKAGE`. */
export function checkBridgeOptions(options: Omit<BridgeOptions, 'connection'>): Settings {
  const settings = settingsOf(options);
  if (settings.metrics) checkMetricsOptions(settings.metrics);
  loadMqtt();
  return settings;
}

function extrasOf(control: Control, bridge: Bridge): MetricsExtras {
  const addresses = measuredIn(control);
  return {
    addresses,
    families: () => familiesOf(bridge),
    health: () => healthOf(control.connection, bridge.online),
  };
}

/**
 * Puts a building and the typed addresses of a connection on an MQTT broker. It does not wait for broker or bus,
 * and outlives the loss of either. Rejects for wrong options, and with `MISSING_PACKAGE` without the package `mqtt`.
 */
export async function startBridge(options: BridgeOptions): Promise<Bridge> {
  const settings = checkBridgeOptions(options);
  const { connection, plan } = options;
  portOf(connection);
  const control = new Control(connection, { plan, readOnly: settings.readOnly });
  let bridge: Bridge | undefined;
  try {
    bridge = new Bridge(control, settings);
    const metrics =
      settings.metrics && (await serveMetrics(connection, settings.metrics, extrasOf(control, bridge)));
    bridge.start({ metricsUrl: metrics?.url, close: () => Promise.all([control.close(), metrics?.close()]) });
    return bridge;
  } catch (error) {
    await Promise.all([bridge?.close(), control.close()]);
    throw error;
  }
}
