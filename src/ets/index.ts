export { AddressBook } from './address-book';
export type * from './model';
