import { type AddressStyle, formatGroupAddress, parseIndividualAddress } from '../../frames/address';
import { commonDpt, parseDptList } from '../dpt-id';
import type {
  CommunicationObject,
  Device,
  DeviceChannel,
  DeviceDetails,
  FunctionDetails,
  ProjectDetails,
  Room,
} from '../model';
import { bitsOf, flagsOf, label, semanticsOf } from './attributes';
import type { Catalog } from './catalog';
import type { DeviceInstance, Installation, ObjectInstance } from './installation';

/** The instance of a module that an object lies in, such as `MD-1_M-2_MI-1`. */
const moduleOf = ({ refId }: ObjectInstance): string | undefined => /MD-.*_MI-\d+/.exec(refId)?.[0];

/** Where a project names no channel, the instance of a module is one. */
const channelOf = (object: ObjectInstance): string | null => object.channel || (moduleOf(object) ?? null);

function describeObject(
  object: ObjectInstance,
  device: DeviceInstance,
  catalog: Catalog,
  groupAddresses: readonly string[],
): CommunicationObject {
  const definition = catalog.definition(object, device);
  const attributes = { ...definition?.attributes, ...object.attributes };
  const number = Number(attributes.Number);
  return {
    number: Number.isInteger(number) && moduleOf(object) === undefined ? number : null,
    text: label(attributes.Text ?? attributes.Name),
    functionText: label(attributes.FunctionText),
    description: attributes.Description ?? '',
    bits: bitsOf(definition?.size),
    dpt: commonDpt(parseDptList(object.dpt || (definition?.dpt ?? '')) ?? []),
    flags: definition ? flagsOf(attributes) : null,
    channel: channelOf(object),
    semantics: semanticsOf(attributes.Semantics),
    groupAddresses,
  };
}

function describeChannels(device: DeviceInstance, catalog: Catalog): DeviceChannel[] {
  const channels = new Map<string, DeviceChannel>();
  for (const object of device.objects) {
    const id = channelOf(object);
    if (id === null || channels.has(id)) continue;
    const { text = '', semantics = [] } = catalog.channel(object, device) ?? {};
    channels.set(id, { id, text: device.channelTexts.get(id) ?? text, semantics });
  }
  return [...channels.values()];
}

/** The devices and rooms of an installation, with its ids resolved. Links that lead nowhere are left out. */
export function describeBuilding(
  installation: Installation,
  catalog: Catalog,
  style: AddressStyle,
  withObjects: boolean,
): { devices: Device[]; rooms: Room[]; details: ProjectDetails } {
  const numberOf = (id: string): number[] => {
    const entry = installation.addresses.get(id);
    return entry ? [entry.address] : [];
  };
  const format = (address: number): string => formatGroupAddress(address, style);
  const addressOfDevice = new Map(installation.devices.map(({ id, address }) => [id, address]));
  const pathOfDevice = new Map(
    installation.spaces.flatMap(({ name, path, deviceIds }) => deviceIds.map((id) => [id, [...path, name]])),
  );
  const details = { devices: [] as DeviceDetails[], functions: [] as FunctionDetails[] };

  const devices = installation.devices.map((instance): Device => {
    const product = catalog.product(instance);
    const linked = new Set(instance.objects.flatMap(({ links }) => links.flatMap(numberOf)));
    const roomPath = pathOfDevice.get(instance.id) ?? [];
    const device = {
      address: instance.address,
      name: instance.name || product.product,
      description: instance.description,
      ...product,
      room: roomPath.at(-1) ?? null,
      groupAddresses: [...linked].sort((a, b) => a - b).map(format),
    };
    details.devices.push({
      ...device,
      manufacturerId: catalog.manufacturerId(instance),
      application: catalog.application(instance),
      serialNumber: instance.serialNumber,
      secure: instance.secure,
      additionalAddresses: instance.additionalAddresses,
      roomPath,
      channels: withObjects ? describeChannels(instance, catalog) : [],
      objects: (withObjects ? instance.objects : [])
        .map((object) =>
          describeObject(object, instance, catalog, object.links.flatMap(numberOf).map(format)),
        )
        .filter(({ groupAddresses }) => groupAddresses.length > 0),
    });
    return device;
  });
  const rooms = installation.spaces.map(({ deviceIds, functions, ...space }): Room => ({
    ...space,
    devices: deviceIds
      .flatMap((id) => addressOfDevice.get(id) ?? [])
      .sort((a, b) => parseIndividualAddress(a) - parseIndividualAddress(b)),
    functions: functions.map(({ name, type, links }) => {
      const described = {
        name,
        type: catalog.functionType(type),
        room: space.name,
        groupAddresses: links.flatMap(({ id, role }) =>
          numberOf(id).map((number) => ({ address: format(number), role })),
        ),
      };
      details.functions.push({ ...described, typeId: type, roomPath: [...space.path, space.name] });
      return described;
    }),
  }));
  return { devices, rooms, details };
}
