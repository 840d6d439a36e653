import { describe, expect, test } from 'vitest';
import { AddressBook, loadAddressBook } from '../../src/ets';
import {
  device,
  failure,
  faults,
  house,
  HOUSE_PRODUCT,
  installation,
  product,
  PROGRAM,
  project,
} from './fixtures';

const FILE = `M-00FA/${PROGRAM}.xml`;
const ON = (...flags: string[]) => flags.map((flag) => `${flag}Flag="Enabled"`).join(' ');

function actuator(padding = '') {
  const files = product([
    [
      'O-0',
      `Number="0" Text="Output {{0:A}}" FunctionText="Switch" ObjectSize="1 Bit" ${ON('Communication', 'Write')}`,
      'Semantics="knx:dpa.417.52"',
    ],
    [
      'O-1',
      `Number="1" Text="Output" ObjectSize="1 Bit" ${ON('Communication', 'Transmit')}`,
      'FunctionText="Value" ObjectSize="2 Bytes" DatapointType="DPST-9-1"',
    ],
    ['MD-1_O-2', 'Number="2" Text="Input" ObjectSize="4 Bit"'],
  ]);
  const channel = `<Channel Id="${PROGRAM}_CH-1" Text="Output A &gt; B: {{0}}" Semantics="knx:fb.417"></Channel>`;
  files[FILE] = (files[FILE] as string).replace(
    '</Static>',
    `</Static><Dynamic>${padding}${channel}</Dynamic>`,
  );
  return files;
}

const withDevice = (xml: string) =>
  installation(`<Area Address="1"><Line Address="1">${xml}</Line></Area>
    <GroupAddress Id="P-0001-0_GA-1" Address="1" Name="Lamp" DatapointType="DPST-1-1" />
    <GroupAddress Id="P-0001-0_GA-2" Address="2" Name="All off" DatapointType="DPST-1-1" />
    <GroupAddress Id="P-0001-0_GA-3" Address="3" Name="Value" DatapointType="DPST-9-1" />`);

async function detailsOf(xml: string, others = actuator()) {
  return (await loadAddressBook(await project({ data: withDevice(xml), others }))).details.devices[0];
}

describe('the details of a project', () => {
  test('have the program, the full path of the room and the type of a function', async () => {
    const { details } = await loadAddressBook(await project());
    expect(details.devices[0]).toMatchObject({
      address: '1.2.5',
      orderNumber: 'A-4',
      manufacturerId: 0xfa,
      application: { manufacturerId: 0xfa, number: 1, version: 0x10 },
      roomPath: ['House', 'Küche'],
    });
    expect(details.functions).toMatchObject([
      { name: 'Ceiling', typeId: 'FT-1', roomPath: ['House', 'Küche'] },
    ]);
  });

  test('let the project override the reference, and that the product', async () => {
    const { objects, channels } = await detailsOf(
      device(
        'Address="1"',
        `<ComObjectInstanceRef RefId="O-0_R-1" ChannelId="CH-1" Links="GA-2 GA-1" />
        <ComObjectInstanceRef RefId="O-1_R-1" Text="Hall" ReadFlag="Enabled" TransmitFlag="Disabled" Links="GA-3" />`,
      ),
    );
    const flags = {
      communication: true,
      read: false,
      write: false,
      transmit: false,
      update: false,
      readOnInit: false,
    };
    expect(objects).toEqual([
      {
        number: 0,
        text: 'Output A',
        functionText: 'Switch',
        description: '',
        bits: 1,
        dpt: null,
        flags: { ...flags, write: true },
        channel: 'CH-1',
        semantics: ['knx:dpa.417.52'],
        groupAddresses: ['0/0/2', '0/0/1'],
      },
      {
        number: 1,
        text: 'Hall',
        functionText: 'Value',
        description: '',
        bits: 16,
        dpt: '9.001',
        flags: { ...flags, read: true },
        channel: null,
        semantics: [],
        groupAddresses: ['0/0/3'],
      },
    ]);
    expect(channels).toEqual([{ id: 'CH-1', text: 'Output A > B', semantics: ['knx:fb.417'] }]);
  });

  test('find a channel whose tag lies across two pieces of the file', async () => {
    const before = Buffer.from(actuator()[FILE]).indexOf('<Channel');
    const xml = device(
      'Address="1"',
      '<ComObjectInstanceRef RefId="O-0_R-1" ChannelId="CH-1" Links="GA-1" />',
    );
    const { channels } = await detailsOf(xml, actuator(' '.repeat(65_536 - before - 20)));
    expect(channels[0].semantics).toEqual(['knx:fb.417']);
  });

  test('put the sending address of an old project first', async () => {
    const { objects } = await detailsOf(
      device(
        'Address="1"',
        `<ComObjectInstanceRef RefId="${PROGRAM}_O-0_R-1" ChannelId="${PROGRAM}_CH-1"><Connectors>
          <Receive GroupAddressRefId="P-0001-0_GA-2" /><Send GroupAddressRefId="P-0001-0_GA-1" />
        </Connectors></ComObjectInstanceRef>`,
      ),
    );
    expect(objects).toMatchObject([{ channel: 'CH-1', groupAddresses: ['0/0/1', '0/0/2'] }]);
  });

  test('take a channel from the tree of objects, or from a module', async () => {
    const xml = device(
      'Address="1"',
      '<ComObjectInstanceRef RefId="O-0_R-1" Links="GA-1" /><ComObjectInstanceRef RefId="MD-1_M-2_MI-1_O-2_R-1" Links="GA-2" />',
    ).replace(
      '</DeviceInstance>',
      '<Node Type="Channel" RefId="CH-1" Text="A: Hall"><Node Type="Folder" GroupObjectInstances="O-0_R-1" /></Node></DeviceInstance>',
    );
    const { objects, channels } = await detailsOf(xml);
    expect(objects.map(({ channel, number }) => [channel, number])).toEqual([
      ['CH-1', 0],
      ['MD-1_M-2_MI-1', null],
    ]);
    expect(channels[0].text).toBe('A: Hall');
  });

  test('say whether a device is secure, and keep no key', async () => {
    const inner =
      '<AdditionalAddresses><Address Address="9" /></AdditionalAddresses><Security ToolKey="c2VjcmV0" />';
    const xml = device('Address="1" SerialNumber="APoSNFZ4"', '').replace(
      '</DeviceInstance>',
      `${inner}</DeviceInstance>`,
    );
    const details = await detailsOf(xml);
    expect(details).toMatchObject({
      serialNumber: '00fa:12345678',
      secure: true,
      additionalAddresses: ['1.1.9'],
    });
    expect(JSON.stringify(details)).not.toContain('c2VjcmV0');
    expect(await detailsOf(device('Address="1"', ''))).toMatchObject({ serialNumber: null, secure: false });
  });

  test('have no flags for a broken program, which is warned of', async () => {
    const data = house(6).replace('Name="Küche status"', 'Name="Küche status" DatapointType="DPST-1-11"');
    const book = await loadAddressBook(
      await project({ data, others: { ...HOUSE_PRODUCT, [FILE]: '<broken' } }),
    );
    expect(book.details.devices[0].objects.map(({ flags }) => flags)).toEqual([null, null]);
    expect(faults(book)).toMatchObject([failure('MISSING_PRODUCT', PROGRAM)]);
  });

  test('cost no program with objects: false, except for an address that needs its type', async () => {
    const xml = device('Address="1"', '<ComObjectInstanceRef RefId="O-0_R-1" Links="GA-1" />');
    const typed = await project({ data: withDevice(xml), others: { ...actuator(), [FILE]: '<broken' } });
    const book = await loadAddressBook(typed, { objects: false });
    expect(faults(book)).toEqual([]);
    expect(book.details.devices).toMatchObject([{ address: '1.1.1', objects: [], channels: [] }]);

    const untyped = await project({ data: house(6), others: HOUSE_PRODUCT });
    const [whole, lean] = [
      await loadAddressBook(untyped),
      await loadAddressBook(untyped, { objects: false }),
    ];
    expect([lean.addresses, lean.devices, lean.rooms]).toEqual([whole.addresses, whole.devices, whole.rooms]);
  });

  test('are empty in a book of plain entries', () => {
    expect(new AddressBook([]).details).toEqual({ devices: [], functions: [] });
    expect(() => new AddressBook([], { details: null })).toThrow('details must be');
  });
});
