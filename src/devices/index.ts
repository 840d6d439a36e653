export { BinarySwitch, type BinarySwitchOptions } from './binary-switch';
