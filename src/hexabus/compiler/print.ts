import { block } from './assembly';
import { describeCondition, describeWrites, type Machine, type Model } from './model';
import type { Right } from './syntax';
import type { TypeName } from './types';

export function formatEndpoint(name: string, eid: number, type: TypeName, access: Right[]): string {
  return `endpoint ${name} { eid ${eid}; datatype ${type}; access { ${access.join(', ')} } }`;
}

export function formatDevice(name: string, address: string, eids: number[]): string {
  return `device ${name} { ip ${address}; eids { ${eids.join(', ')} } }`;
}

function machineLines({ name, states, rules }: Machine): string[] {
  const clauses = states.flatMap((state, index) => {
    const lines = rules
      .filter(({ from }) => from === index)
      .flatMap((rule) =>
        block(`if (${describeCondition(rule)})`, [...describeWrites(rule), `goto ${states[rule.to]!.name};`]),
      );
    return lines.length > 0 ? block(`in(${state.name})`, lines) : [];
  });
  const list = `states { ${states.map((state) => state.name).join(', ')} }`;
  return block(`machine ${name.replaceAll(':', '_')}`, [list, ...clauses]);
}

/** The endpoints and the devices, one a line. */
export function formatTables({ endpoints, devices }: Model): string[] {
  return [
    ...endpoints.map(({ name, eid, type, access }) => formatEndpoint(name.text, eid, type, access)),
    ...devices.map(({ name, address, eids }) => formatDevice(name.text, address, eids)),
  ];
}

/** The whole program as one source, with includes read and instances written out. */
export function formatProgram(model: Model): string[] {
  return [...formatTables(model), ...model.machines.flatMap(machineLines)];
}
