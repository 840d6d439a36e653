// A path has its levels between slashes: `Ground floor/Kitchen/Ceiling`.

export const pathOf = ({ room, name }: { readonly room: string | null; readonly name: string }): string =>
  room === null ? name : `${room}/${name}`;

/** A room and all that holds it, the outermost first: `Ground floor` and `Ground floor/Kitchen`. */
export const levelsOf = (room: string | null): string[] =>
  room?.split('/').map((_, last, all) => all.slice(0, last + 1).join('/')) ?? [];

/** The names that a path goes by: all of it, `Kitchen/Ceiling` and `Ceiling`. */
export const endsOf = (path: string): string[] =>
  path.split('/').map((_, from, all) => all.slice(from).join('/'));
