// The library's description of types mentions it. The page is checked without Node's types, which a browser lacks.
type Buffer = Uint8Array;
