import { reachesBus } from '../../core/reachable';
import { portOf, type Connection } from '../../connection';
import { resolveDpt } from '../../dpt';
import { shortest } from '../../dpt/shortest';
import { knownType } from '../../dpt/traits';
import { formatGroupAddress, parseGroupAddress } from '../../frames/address';
import { BusLoad, sizeOnWire } from '../../frames/bus-load';
import { isGroupTelegram } from '../../frames/cemi';
import { single, type Family } from '../part';

type Labels = Readonly<Record<string, string | undefined>>;

/** A group address whose value is shown, if that is a number. */
export interface Measured {
  readonly address: string;
  readonly name: string;
  readonly dpt: string | null;
  readonly room?: string | undefined;
}

interface Reading {
  readonly about: Measured;
  value?: number;
  /** Milliseconds since 1970. */
  time?: number;
}

const LOAD_SECONDS = 60;

/** The metric for a unit, and the factor to its base unit. Other units stay in `value`, with a label. */
const QUANTITIES = new Map<string | undefined, readonly [name: string, factor: number]>([
  ['°C', ['temperature_celsius', 1]],
  ['%', ['level_ratio', 0.01]],
  ['lx', ['illuminance_lux', 1]],
  ['lux', ['illuminance_lux', 1]],
  ['Pa', ['pressure_pascals', 1]],
  ['m/s', ['speed_meters_per_second', 1]],
  ['km/h', ['speed_meters_per_second', 1 / 3.6]],
  ['V', ['voltage_volts', 1]],
  ['mV', ['voltage_volts', 0.001]],
  ['A', ['current_amperes', 1]],
  ['mA', ['current_amperes', 0.001]],
  ['W', ['power_watts', 1]],
  ['kW', ['power_watts', 1000]],
  ['J', ['energy_joules', 1]],
  ['Wh', ['energy_joules', 3600]],
  ['kWh', ['energy_joules', 3.6e6]],
  ['MWh', ['energy_joules', 3.6e9]],
]);

function labelText(labels: Labels = {}): string {
  const escape = (text: string): string =>
    text
      .replace(/["\\]/g, '\\$&')
      .replaceAll('\n', '\\n')
      .replace(/[\p{Cc}\u2028\u2029]/gu, ' ');
  const pairs = Object.entries(labels).flatMap(([name, text]) => (text ? `${name}="${escape(text)}"` : []));
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}

function familyText({ name, help, samples }: Family): string {
  if (samples.length === 0) return '';
  const full = `knxwire_${name}`;
  const head = `# HELP ${full} ${help}\n# TYPE ${full} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`;
  return head + samples.map(([value, labels]) => `${full}${labelText(labels)} ${value}\n`).join('');
}

/** What a connection shows to Prometheus. It keeps one reading for each address, so its memory is bounded. */
export class Metrics {
  readonly #connection: Connection;
  readonly #load = new BusLoad();
  #readings = new Map<number, Reading>();
  #misfits = 0;
  readonly close: () => void;

  constructor(connection: Connection, more: readonly Measured[] = []) {
    this.#connection = connection;
    this.measure(more);
    this.close = portOf(connection).subscribeAll(({ frame, apdu, secured }) => {
      this.#load.count(sizeOnWire(frame, secured));
      const reading = isGroupTelegram(frame) && this.#readings.get(frame.destination);
      if (reading && (apdu?.service === 'GroupValue_Write' || apdu?.service === 'GroupValue_Response'))
        this.#take(reading, apdu.data);
    });
  }

  /** Shows these addresses beside those of the address book. Where both know a name or a type, the book's stands. */
  measure(more: readonly Measured[]): void {
    const [before, readings] = [this.#readings, new Map<number, Reading>()];
    for (const { address, name, dpt, room } of [
      ...((this.#connection.options.addressBook?.addresses ?? []) as readonly Measured[]),
      ...more,
    ]) {
      const number = parseGroupAddress(address);
      const known = readings.get(number)?.about;
      const about = { name: known?.name ?? name, dpt: known?.dpt ?? dpt, room: known?.room ?? room };
      const last = before.get(number);
      readings.set(number, {
        ...(last?.about.dpt === about.dpt && last),
        about: { ...about, address: formatGroupAddress(number) },
      });
    }
    this.#readings = readings;
  }

  /** The text format of Prometheus, version 0.0.4. */
  render(more: readonly Family[] = []): string {
    return [...this.#link(), ...more, ...this.#values()].map(familyText).join('');
  }

  #take(reading: Reading, data: Buffer): void {
    const type = knownType(reading.about.dpt);
    if (!type || !['number', 'boolean', 'enumeration'].includes(type.kind)) return;
    try {
      const value = Number(shortest(type, type.decode(data)) ?? NaN);
      // A sensor that says "no value" must not go on showing its last one.
      reading.value = Number.isFinite(value) ? value : undefined;
      reading.time = Date.now();
    } catch {
      this.#misfits++;
    }
  }

  #link(): Family[] {
    const port = portOf(this.#connection);
    const { stats } = this.#connection;
    const load = this.#load.percent(LOAD_SECONDS) / 100;
    return [
      single('link_up', 'Whether the link to the gateway is up.', port.linkState === 'up'),
      single('bus_up', 'Whether the link is up and its bus is not known to be down.', reachesBus(port)),
      single('telegrams_sent_total', 'Telegrams that were delivered.', stats.sent),
      single('telegrams_received_total', 'Telegrams that came from the bus.', stats.received),
      single('telegrams_failed_total', 'Telegrams that were not delivered.', stats.failed),
      single('telegrams_lost_total', 'Telegrams that routers report as discarded.', stats.lostByRouters),
      single('telegrams_misfit_total', 'Numeric values that did not fit their type.', this.#misfits),
      single('requests_repeated_total', 'Requests that were sent to the gateway again.', stats.repeated),
      single('frames_dropped_total', 'Input from the network that was skipped.', stats.dropped),
      single('reconnects_total', 'Times that the link was made again.', stats.reconnects),
      single('queued_telegrams', 'Telegrams that wait or are in flight.', stats.queued),
      single('bus_load_ratio', `The load of a twisted-pair line in the last ${LOAD_SECONDS} s.`, load),
    ];
  }

  #values(): Family[] {
    const values = new Map<string, [number, Labels][]>();
    const times: [number, Labels][] = [];
    for (const { about, value, time } of this.#readings.values()) {
      if (time === undefined) continue;
      const { address, name, room } = about;
      times.push([time / 1000, { address, name, room }]);
      if (value === undefined) continue;
      const { id, unit } = resolveDpt(about.dpt);
      const [metric, factor] = QUANTITIES.get(unit) ?? ['value', 1];
      const labels = { address, name, room, dpt: id, unit: metric === 'value' ? unit : undefined };
      if (!values.has(metric)) values.set(metric, []);
      values.get(metric)!.push([factor === 1 ? value : Number((value * factor).toPrecision(15)), labels]);
    }
    return [
      ...[...values].map(([name, samples]) => ({ name, help: 'The value of a group address.', samples })),
      { name: 'value_timestamp_seconds', help: 'When a group address last carried a value.', samples: times },
    ];
  }
}
