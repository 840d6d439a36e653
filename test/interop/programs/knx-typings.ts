// Written for the typings of knx 2.5.4. It is only compiled, against those and against ours.
import { EventEmitter } from 'events';
import * as knx from 'knx';
import { Connection, Datapoint } from 'knx';
import type { ConnectionSpec, DatapointOptions, DPT, HandlersSpec, IConnection } from 'knx';
import type { KnxDeviceAddress, KnxGroupAddress, KnxValue } from 'knx';

const handlers: HandlersSpec = {
  connected: () => console.log('connected'),
  disconnected: () => console.log('disconnected'),
  event: (evt: string, src: KnxDeviceAddress, dest: KnxGroupAddress, value: Buffer) =>
    console.log(evt, src, dest, value.toString('hex')),
  error: (connstatus) => console.log(connstatus),
};
const loglevel: string = process.env.LEVEL ?? 'info';
const spec: ConnectionSpec = {
  ipAddr: '127.0.0.1',
  ipPort: 3671,
  interface: 'lo',
  physAddr: '1.1.99',
  loglevel,
  manualConnect: true,
  forceTunneling: false,
  minimumDelay: 10,
  suppress_ack_ldatareq: true,
  localEchoInTunneling: true,
  handlers,
};

const connection: knx.Connection = new Connection(spec);
const general: IConnection = connection;
const ga: KnxGroupAddress = '1/2/3';
const dpt: DPT = 'DPT9.001';

connection.Connect();
if (connection.debug) connection.emit('connected');
connection.write(ga, Buffer.from([0x0c, 0x65]), dpt, () => console.log('written'));
connection.writeRaw(ga, Buffer.from([1]), 1, () => console.log('written'));
general.read(ga, (src: KnxDeviceAddress, value: Buffer) => console.log(src, value.length));
const listener = (evt: string, src: string, dest: string, value: Buffer) =>
  console.log(evt, src, dest, value);
const subscription = connection.on('event', listener);
connection.on('GroupValue_Write_1/2/3', (src, value) => console.log(src, value.length));
connection.on(`event_${ga}`, (evt: string, src: string, value: Buffer) => console.log(evt, src, value));
connection.on(subscription.eventName, (...args: unknown[]) => console.log(args));
subscription.off();
connection.off('event', listener);
connection.off();

const options: DatapointOptions = { ga, dpt, autoread: true };
const datapoint: Datapoint = new Datapoint(options, general);
const emitter: EventEmitter = datapoint;
const all: Datapoint[] = [datapoint, new Datapoint({ ga, dpt: 'DPT1.001' }, connection)];
const current: KnxValue = datapoint.current_value;
const id: DPT = datapoint.dptid;
datapoint.bind(connection);
for (const value of [21.5, 'text', true, new Date(), current]) datapoint.write(value);
datapoint.read((src: KnxDeviceAddress, value: KnxValue) => console.log(src, value));
datapoint.on('change', (before: KnxValue, after: KnxValue) => console.log(before, after));
datapoint.on('event', (evt: string, value: KnxValue) => console.log(evt, value));

connection.Disconnect(() => console.log(emitter, all, id));
