import { toJson } from '../../common/text';
import { isObject } from '../../common/options';
import type { ValueDescription } from '../../devices/description';
import { resolveDpt } from '../../dpt';
import type { Member } from './members';

type Fields = Readonly<Record<string, unknown>>;

function valueInWords(value: unknown, { dpt, unit, labels, fields }: Partial<ValueDescription> = {}): string {
  if (dpt !== undefined) return resolveDpt(dpt).format(value);
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'number') return labels?.[value] ?? (unit ? `${value} ${unit}` : `${value}`);
  if (fields && isObject(value))
    return fields
      .flatMap((field) =>
        value[field.name] == null ? [] : `${field.name}=${valueInWords(value[field.name], field)}`,
      )
      .join(' ');
  return typeof value === 'string' ? value : toJson(value);
}

/** The values or the commands of a device, such as "On, brightness 40 %". What is unknown is left out. */
export function valuesInWords({ description, commands, wording }: Member, fields: Fields): string {
  const words = Object.entries(fields).flatMap(([name, value]) => {
    const wanted = description.parts.find((part) => part.name === name) ?? commands.get(name)?.value;
    if (value === null || (name === 'estimated' && !value)) return [];
    if (!wanted || name === 'estimated') return name;
    if (name === 'on') return valueInWords(value, { dpt: wording ?? '1.001' });
    return name === 'value' ? valueInWords(value, wanted) : `${name} ${valueInWords(value, wanted)}`;
  });
  return words.join(', ');
}
