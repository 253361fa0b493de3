/** H.222.0 2.6.1 and 2.6.90: what all descriptors share. */
import { BitReader } from '../../../bits/reader.ts';
import { ifReadable } from '../../../errors.ts';

const EXTENSION_TAG = 0x3f;

/** A kind of descriptor, with its reader and writer side by side. */
export interface DescriptorKind<T> {
  matches(descriptor: Buffer): boolean;
  /** The first of this kind in a loop. */
  find(loop: readonly Buffer[]): Buffer | undefined;
  read(descriptor: Buffer): T;
  write(value: T): Buffer;
}

export function descriptorKind<T>(syntax: {
  name: string;
  tag?: number;
  extensionTag?: number;
  read(bits: BitReader): T;
  write(value: T): Buffer;
}): DescriptorKind<T> {
  const { tag = EXTENSION_TAG, extensionTag } = syntax;
  const extension = extensionTag === undefined ? [] : [extensionTag];
  const matches = (descriptor: Buffer): boolean =>
    descriptor[0] === tag && (extensionTag === undefined || descriptor[2] === extensionTag);
  return {
    matches,
    find: (loop) => loop.find(matches),
    read: (descriptor) => syntax.read(new BitReader(descriptor.subarray(2 + extension.length), syntax.name)),
    write(value) {
      const body = syntax.write(value);
      return Buffer.concat([Buffer.of(tag, extension.length + body.length, ...extension), body]);
    },
  };
}

/** The first readable value of a kind in a loop. */
export function valueIn<T>(loop: readonly Buffer[], kind: DescriptorKind<T>): T | undefined {
  const descriptor = kind.find(loop);
  return descriptor && ifReadable(() => kind.read(descriptor));
}

/** The loop with `value` in place of the first of its kind, or at the end, and no other of that kind. */
export function withValue<T>(loop: readonly Buffer[], kind: DescriptorKind<T>, value: T | undefined): Buffer[] {
  const at = loop.findIndex(kind.matches);
  const others = loop.filter((descriptor) => !kind.matches(descriptor));
  return value === undefined ? others : others.toSpliced(at < 0 ? loop.length : at, 0, kind.write(value));
}
