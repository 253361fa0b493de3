import { valueIn } from '../descriptors/descriptor.ts';
import { type GreenStatic, greenDescriptor } from '../descriptors/green.ts';
import { type Pmt, STREAM_TYPE } from '../psi/pmt.ts';
import type { Programs } from '../psi/programs.ts';

export interface GreenComponent {
  pmt: Pmt;
  /** Absent when its descriptor is, or cannot be read. */
  description?: GreenStatic;
}

/** The green metadata component that a PID carries, if any. */
export function greenComponent(programs: Programs, pid: number): GreenComponent | undefined {
  const declared = programs.declarationOf(pid);
  if (declared?.entry.type !== STREAM_TYPE.green) return undefined;
  return { pmt: declared.pmt, description: valueIn(declared.entry.descriptors, greenDescriptor) };
}
