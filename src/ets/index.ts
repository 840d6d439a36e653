import { AddressBook } from './address-book';
import { loadAddressBook } from './load';

export type { AddressStyle } from '../frames/address';
export type { AddressDirectory, GroupAddressInfo } from '../frames/directory';
export type { AddressBookOptions } from './address-book';
export type { LoadOptions } from './load';
export type {
  AddressEntry,
  Application,
  BuildingFunction,
  CommunicationObject,
  Device,
  DeviceChannel,
  DeviceDetails,
  FunctionDetails,
  GroupAddress,
  ImportWarning,
  ImportWarningCode,
  ListeningAddress,
  ObjectFlags,
  ProjectDetails,
  Room,
} from './model';
export { AddressBook, loadAddressBook };

export default { AddressBook, loadAddressBook };
