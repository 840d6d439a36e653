import { existsSync } from 'node:fs';
import { printable } from '../../common/text';
import type { EndpointDescription } from '../../hexabus';
import { withoutZone } from '../../hexabus/address';
import { load } from '../../hexabus/compiler/includes';
import { formatDevice, formatEndpoint } from '../../hexabus/compiler/print';
import { encodingOf, readFileLimited, toSource } from '../../hexabus/compiler/source';
import type { Definition, Right } from '../../hexabus/compiler/syntax';
import { typeNameOf } from '../../hexabus/compiler/types';
import { isDescriptor } from '../../hexabus/eids';
import { MAX_NAME_BYTES } from '../../hexabus/image';
import { say } from '../say';
import { writeOutput } from './output';

export interface DeviceInfo {
  address: string;
  name: string;
  endpoints: EndpointDescription[];
}

/** Makes names of the language from a device's free text, each different from those that are taken. */
function namer(definitions: Definition[]): (text: string, fallback: string) => string {
  const taken = new Set(definitions.map(({ name }) => name.text));
  return (text, fallback) => {
    const words = text.normalize('NFKD').replace(/\p{M}/gu, '').match(/\w+/g) ?? [fallback];
    const base = words.join('_').replace(/^(?=\d)/, '_');
    let name = base.slice(0, MAX_NAME_BYTES);
    for (let count = 2; taken.has(name); count++)
      name = `${base.slice(0, MAX_NAME_BYTES - `_${count}`.length)}_${count}`;
    taken.add(name);
    return name;
  };
}

/** Adds lines to a header, in its own encoding and line ends. What is there stays, since people edit it. */
function extend(path: string, additions: (known: Definition[]) => string[]): void {
  const old = existsSync(path) ? readFileLimited(path) : Buffer.alloc(0);
  const source = toSource(old, path);
  const lines = additions(load(source).definitions);
  const text = (
    (/[^\n]$/.test(source.text) ? '\n' : '') + lines.map((line) => `${line}\n`).join('')
  ).replaceAll('\n', old.includes(13) ? '\r\n' : '\n');
  const encoding = encodingOf(old);
  const bytes = Buffer.from(lines.length > 0 ? text : '', encoding === 'utf-8' ? 'utf8' : 'utf16le');
  writeOutput(path, encoding === 'utf-16be' ? bytes.swap16() : bytes, 'a');
  say(`${path}: ${lines.length} added`);
}

export function writeEndpointHeader(path: string, devices: DeviceInfo[]): void {
  extend(path, (definitions) => {
    const known = definitions.filter((definition) => definition.kind === 'endpoint');
    const types = new Map(known.map(({ eid, type }) => [eid, type]));
    const nameFor = namer(known);
    return devices
      .flatMap(({ endpoints }) => endpoints)
      .flatMap(({ eid, datatype, description, writable }) => {
        const type = typeNameOf(datatype);
        if (!type || isDescriptor(eid)) return [];
        if (types.has(eid)) {
          if (types.get(eid) !== type)
            say(`${path}: EID ${eid} stays ${types.get(eid)}, but a device has it as ${type}`);
          return [];
        }
        types.set(eid, type);
        const access: Right[] = writable === false ? ['read', 'broadcast'] : ['read', 'write', 'broadcast'];
        const assumed = writable === undefined ? 'write and broadcast are' : 'broadcast is';
        return `${formatEndpoint(nameFor(description, `eid_${eid}`), eid, type, access)} # ${assumed} assumed`;
      });
  });
}

export function writeDeviceHeader(path: string, devices: DeviceInfo[]): void {
  extend(path, (definitions) => {
    const known = definitions.filter((definition) => definition.kind === 'device');
    const nameFor = namer(known);
    return devices
      .filter(({ address }) => !known.some((device) => device.address === withoutZone(address)))
      .map(({ address, name, endpoints }) => {
        const eids = endpoints.map(({ eid }) => eid).filter((eid) => !isDescriptor(eid));
        const identifier = nameFor(name, 'unnamed');
        const origin = identifier === name ? '' : ` # now called "${printable(name)}"`;
        return formatDevice(identifier, withoutZone(address), eids) + origin;
      });
  });
}
