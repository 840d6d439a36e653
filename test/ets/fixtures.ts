import { Uint8ArrayReader, Uint8ArrayWriter, ZipWriter } from '@zip.js/zip.js';
import { expect } from 'vitest';
import type { AddressBook } from '../../src/ets';

export type Files = Record<string, string | Uint8Array>;

export const PASSWORD = 'test';
/** What ETS 6 makes of `PASSWORD`. It opens projects that ETS itself has written. */
export const AES_PASSWORD = '2+IIP7ErCPPKxFjJXc59GFx2+w/1VTLHjJ2duc04CYQ=';

export async function zipOf(files: Files, options = {}): Promise<Buffer> {
  const writer = new ZipWriter(new Uint8ArrayWriter(), { useWebWorkers: false, ...options });
  for (const [name, content] of Object.entries(files)) {
    await writer.add(name, new Uint8ArrayReader(new Uint8Array(Buffer.from(content))));
  }
  return Buffer.from(await writer.close());
}

export const knx = (body: string) =>
  `\ufeff<?xml version="1.0" encoding="utf-8"?>\r\n<KNX xmlns="http://knx.org/xml/project/21">${body}</KNX>`;

export const installation = (body: string) =>
  knx(`<Project Id="P-0001"><Installations><Installation>${body}</Installation></Installations></Project>`);

export const information = (style = 'ThreeLevel') =>
  knx(`<Project Id="P-0001"><ProjectInformation Name="House" GroupAddressStyle="${style}" /></Project>`);

export const PROGRAM = 'M-00FA_A-0001-10-ABCD';

/** A product whose program has the given objects: id, attributes of the object, attributes of its reference. */
export function product(objects: [id: string, object: string, reference?: string][]): Files {
  const bases = objects.map(([id, base]) => `<ComObject Id="${PROGRAM}_${id}" ${base} />`);
  const references = objects.map(
    ([id, , reference = '']) =>
      `<ComObjectRef Id="${PROGRAM}_${id}_R-1" RefId="${PROGRAM}_${id}" ${reference} />`,
  );
  return {
    'knx_master.xml': knx(
      '<FunctionType Id="FT-1" Text="switchable light" /><Manufacturer Id="M-00FA" Name="Acme" />',
    ),
    'M-00FA/Hardware.xml': knx(`<Hardware>
      <Product Id="M-00FA_H-1_P-1" Text="Actuator" OrderNumber="A-4" />
      <Hardware2Program Id="M-00FA_H-1_HP-1"><ApplicationProgramRef RefId="${PROGRAM}" /></Hardware2Program>
    </Hardware>`),
    [`M-00FA/${PROGRAM}.xml`]: knx(`<Static>${bases.join('')}${references.join('')}</Static>`),
  };
}

export const device = (attributes: string, objects: string) =>
  `<DeviceInstance ${attributes} ProductRefId="M-00FA_H-1_P-1" Hardware2ProgramRefId="M-00FA_H-1_HP-1">
    <ComObjectInstanceRefs>${objects}</ComObjectInstanceRefs>
  </DeviceInstance>`;

/** A small house, in the XML of one version of ETS. */
export function house(version: 4 | 5 | 6) {
  const link = (object: string, address: string) =>
    version === 4
      ? `<ComObjectInstanceRef RefId="${PROGRAM}_${object}_R-1">
          <Connectors><Send GroupAddressRefId="P-0001-0_${address}" /></Connectors>
        </ComObjectInstanceRef>`
      : `<ComObjectInstanceRef RefId="${object}_R-1" Links="${address}" />`;
  const actuator = device(
    'Id="P-0001-0_DI-1" Address="5" Description="Left"',
    link('O-1', 'GA-2') + link('O-0', 'GA-1'),
  );
  const space = version === 4 ? 'BuildingPart' : 'Space';
  return installation(`
    <Topology>
      <Area Address="1"><Line Address="2">${version === 6 ? `<Segment>${actuator}</Segment>` : actuator}</Line></Area>
      <UnassignedDevices>${device('Id="P-0001-0_DI-2" Address="9" Name="Spare"', '')}</UnassignedDevices>
    </Topology>
    <${space} Type="Building" Name="House">
      <${space} Type="Room" Name="Küche" Description="North">
        <DeviceInstanceRef RefId="P-0001-0_DI-1" />
        <Function Name="Ceiling" Type="FT-1">
          <GroupAddressRef Role="SwitchOnOff" RefId="P-0001-0_GA-1" />
          <GroupAddressRef Role="InfoOnOff" RefId="P-0001-0_GA-99" />
        </Function>
      </${space}>
    </${space}>
    <GroupAddresses><GroupRanges><GroupRange Name="Lights"><GroupRange Name="Ground floor">
      <GroupAddress Id="P-0001-0_GA-2" Address="2050" Name="Küche status" />
      <GroupAddress Id="P-0001-0_GA-1" Address="2049" Name="Küche" Description="on &amp; off" DatapointType="DPST-1-1" />
      <GroupAddress Id="P-0001-0_GA-3" Address="2051" Name="Spare" />
    </GroupRange></GroupRange></GroupRanges></GroupAddresses>`);
}

export const HOUSE_PRODUCT = product([
  ['O-0', 'ObjectSize="1 Bit"'],
  ['O-1', 'ObjectSize="1 Bit" DatapointType="DPST-1-11"'],
]);

/** A `.knxproj`. With `protection`, the options of the ZIP writer, its data is in an encrypted inner archive. */
export async function project({
  data = house(6),
  style = 'ThreeLevel',
  others = HOUSE_PRODUCT,
  protection,
  level,
}: { data?: string; style?: string; others?: Files; protection?: object; level?: number } = {}) {
  const own = protection
    ? { 'P-0001.zip': await zipOf({ 'project.xml': information(style), '0.xml': data }, protection) }
    : { 'P-0001/Project.xml': information(style), 'P-0001/0.xml': data };
  return zipOf({ 'P-0001.signature': '', ...own, ...others }, { level });
}

export const brief = (book: AddressBook) =>
  book.addresses.map(({ address, name, dpt }) => [address, name, dpt]);

/** The warnings other than those about missing types. */
export const faults = (book: AddressBook) => book.warnings.filter(({ code }) => !code.startsWith('NO_'));

export const failure = (code: string, message: string | RegExp = '') => ({
  code,
  message: typeof message === 'string' ? expect.stringContaining(message) : expect.stringMatching(message),
});
