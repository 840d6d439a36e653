// Makes a project in the shape that ETS 6 writes: a device for every 20 addresses, a room for every 5 devices.
import { TextReader, Uint8ArrayReader, Uint8ArrayWriter, ZipWriter } from '@zip.js/zip.js';
import { pbkdf2Sync } from 'node:crypto';

const PER_DEVICE = 20;
const PRODUCTS = 10;
const PARAMETERS = 1000;
const KINDS = [
  ['switch', 'DPST-1-1', '1 Bit'],
  ['dimming', 'DPST-3-7', '4 Bit'],
  ['brightness', 'DPST-5-1', '1 Byte'],
  ['temperature', 'DPST-9-1', '2 Bytes'],
];

const times = (count, make) => Array.from({ length: Math.ceil(count) }, (_, i) => make(i)).join('\r\n');
const knx = (body) =>
  `<?xml version="1.0" encoding="utf-8"?>\r\n<KNX xmlns="http://knx.org/xml/project/23">${body}</KNX>`;
const program = (product) => `M-00FA_A-000${product}-10-ABCD`;

function device(n) {
  const hardware = `M-00FA_H-${n % PRODUCTS}`;
  return `<DeviceInstance Id="P-0001-0_DI-${n}" Address="${n % 250}" Name="" ProductRefId="${hardware}_P-1" Hardware2ProgramRefId="${hardware}_HP-1">
    <ParameterInstanceRefs>${times(30, (p) => `<ParameterInstanceRef RefId="${program(n % PRODUCTS)}_P-${p}_R-${p}" Value="${(n * p) % 256}" />`)}</ParameterInstanceRefs>
    <ComObjectInstanceRefs>${times(PER_DEVICE, (o) => `<ComObjectInstanceRef RefId="O-${o}_R-1" Links="GA-${n * PER_DEVICE + o}" />`)}</ComObjectInstanceRefs>
  </DeviceInstance>`;
}

// Every third address has no type, and must get it from its device's program.
function groupAddress(n) {
  const [kind, dpt] = KINDS[n % KINDS.length];
  const type = n % 3 === 0 ? '' : `DatapointType="${dpt}"`;
  return `<GroupAddress Id="P-0001-0_GA-${n}" Address="${n + 256}" Name="Büro ${n >> 2} ${kind}" Description="Circuit ${n}" ${type} Puid="${n}" />`;
}

/** `count` items, wrapped in groups of `size`. */
const grouped = (count, size, make, wrap) =>
  times(count / size, (group) =>
    wrap(
      group,
      times(Math.min(size, count - group * size), (i) => make(group * size + i)),
    ),
  );

function installation(addresses) {
  const devices = addresses / PER_DEVICE;
  const lines = grouped(
    devices,
    250,
    device,
    (n, body) => `<Line Address="${n}"><Segment>${body}</Segment></Line>`,
  );
  const placed = (n) => `<DeviceInstanceRef RefId="P-0001-0_DI-${n}" />`;
  const rooms = grouped(
    devices,
    5,
    placed,
    (n, body) => `<Space Type="Room" Name="Room ${n}">${body}</Space>`,
  );
  const ranges = grouped(
    addresses,
    256,
    groupAddress,
    (n, body) => `<GroupRange Name="Zone ${n}">${body}</GroupRange>`,
  );
  return knx(`<Project><Installations><Installation>
    <Topology><Area Address="1">${lines}</Area></Topology>
    <Locations><Space Type="Building" Name="Offices">${rooms}</Space></Locations>
    <GroupAddresses><GroupRanges><GroupRange Name="All">${ranges}</GroupRange></GroupRanges></GroupAddresses>
  </Installation></Installations></Project>`);
}

function products() {
  const files = {
    'M-00FA/Hardware.xml': knx(
      times(
        PRODUCTS,
        (n) => `<Product Id="M-00FA_H-${n}_P-1" Text="Actuator ${n}" OrderNumber="A-${n}" />
        <Hardware2Program Id="M-00FA_H-${n}_HP-1"><ApplicationProgramRef RefId="${program(n)}" /></Hardware2Program>`,
      ),
    ),
  };
  for (let n = 0; n < PRODUCTS; n++) {
    const id = program(n);
    files[`M-00FA/${id}.xml`] = knx(`
      <Parameters>${times(PARAMETERS, (p) => `<Parameter Id="${id}_P-${p}" Name="Setting ${p}" Text="Delay of channel ${p}" Value="0" />`)}</Parameters>
      ${times(PER_DEVICE, (o) => `<ComObject Id="${id}_O-${o}" DatapointType="${KINDS[o % 4][1]}" ObjectSize="${KINDS[o % 4][2]}" />`)}
      ${times(PER_DEVICE, (o) => `<ComObjectRef Id="${id}_O-${o}_R-1" RefId="${id}_O-${o}" />`)}
      <Languages>${times(5 * PARAMETERS, (p) => `<TranslationElement RefId="${id}_P-${p}"><Translation Text="Verzögerung ${p}" /></TranslationElement>`)}</Languages>`);
  }
  return files;
}

async function zip(files, options) {
  const writer = new ZipWriter(new Uint8ArrayWriter(), { useWebWorkers: false, ...options });
  for (const [name, content] of Object.entries(files)) {
    await writer.add(
      name,
      typeof content === 'string' ? new TextReader(content) : new Uint8ArrayReader(content),
    );
  }
  return writer.close();
}

/** The bytes of a protected project, and the size of its installation's XML. */
export async function generateProject(addresses, password) {
  const own = {
    'project.xml': knx('<ProjectInformation GroupAddressStyle="ThreeLevel" />'),
    '0.xml': installation(addresses),
  };
  const key = pbkdf2Sync(Buffer.from(password, 'utf16le'), '21.project.ets.knx.org', 65_536, 32, 'sha256');
  const inner = await zip(own, { password: key.toString('base64') });
  return {
    bytes: await zip({ 'P-0001.zip': inner, ...products() }),
    xmlBytes: Buffer.byteLength(own['0.xml']),
  };
}
