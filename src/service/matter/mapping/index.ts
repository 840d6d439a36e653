import type { DeviceKind } from '../../../devices/description';
import { cover } from './cover';
import { fan } from './fan';
import { output, scene } from './lamp';
import { lock } from './lock';
import type { Mapping, Subject } from './mapping';
import { binarySensor, measurement, weather } from './sensors';
import { thermostat } from './thermostat';

const none = (): Mapping[] => [];
const reading = (subject: Subject): Mapping[] => measurement(subject, 'value');

const KINDS: Record<DeviceKind, (subject: Subject) => Mapping[]> = {
  BinarySwitch: (subject) => (subject.member.purpose === 'fan' ? fan(subject) : output(subject)),
  Dimmer: output,
  Light: output,
  Cover: (subject) => (subject.member.guarded ? lock(subject) : cover(subject)),
  Door: lock,
  Lock: lock,
  Thermostat: thermostat,
  Fan: fan,
  Scene: scene,
  Sensor: reading,
  BinarySensor: binarySensor,
  Weather: weather,
  Value: none,
  Notification: none,
  Clock: none,
  ExposedValue: none,
};

/** The endpoints of a device. It has none if Matter has nothing like it. */
export const mappingsOf = (subject: Subject): Mapping[] => KINDS[subject.member.description.kind](subject);
