/** Gives a new file the owner, the group, the mode, the access list (ACL) and the extended attributes of an earlier one. */

import { chmodSync, chownSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type * as Xattr from '@napi-rs/xattr';
import { HevcSignalError } from '../errors.ts';
import { loadPackage } from '../packages.ts';
import { tryTo } from './files.ts';

/** Linux keeps a POSIX ACL in this attribute: a version, then entries of a tag, permissions and an id, in order. */
const ACL = 'system.posix_acl_access';
const [OWNER, USER, OWN_GROUP, MASK, OTHERS] = [0x01, 0x02, 0x04, 0x10, 0x20];
const NO_ID = 0xffffffff;
const SET_GID = 0o2000;
/** These attributes are signatures of the old content. */
const NOT_INHERITED = ['security.ima', 'security.evm'];

function xattr(): typeof Xattr {
  try {
    return loadPackage('@napi-rs/xattr');
  } catch {
    throw new Error('@napi-rs/xattr has no binary here, so install hevc-signal without --omit=optional');
  }
}

function attributesOf(path: string): Map<string, Buffer | null> {
  if (process.platform !== 'linux' && process.platform !== 'darwin') return new Map();
  const { listAttributesSync, getAttributeSync } = xattr();
  try {
    return new Map(listAttributesSync(path).map((name) => [name, getAttributeSync(path, name)]));
  } catch (error) {
    if (/not supported/i.test((error as Error).message)) return new Map();
    throw error;
  }
}

/** Only root may give a file away, and some shared file systems have no owners or modes, so callers check the result. */
function giveAway(path: string, { uid, gid }: Stats): void {
  tryTo(() => chownSync(path, -1, gid));
  tryTo(() => chownSync(path, uid, -1));
}

/** The owner and the group that `giveAway` would leave a new file with, beside the file `earlier`. */
function expectedOwner(earlier: string, wanted: Stats): Pick<Stats, 'uid' | 'gid'> {
  const uid = process.geteuid?.();
  if (!uid) return wanted;
  const folder = statSync(dirname(earlier));
  const initial = folder.mode & SET_GID || process.platform === 'darwin' ? folder.gid : Number(process.getegid?.());
  return { uid, gid: process.getgroups?.().includes(wanted.gid) ? wanted.gid : initial };
}

/** The ACL of a file, or the one that its mode stands for, with an entry that keeps its owner's permissions. */
function withFormerOwner(acl: Buffer | null | undefined, { mode, uid }: Stats): Buffer {
  const [owner, group, others] = [6, 3, 0].map((shift) => (mode >> shift) & 7);
  const entries = acl
    ? Array.from({ length: acl.length >> 3 }, (_, i) => acl.subarray(4 + 8 * i, 12 + 8 * i))
    : [aclEntry(OWNER, owner), aclEntry(OWN_GROUP, group), aclEntry(MASK, group), aclEntry(OTHERS, others)];
  const rank = (entry: Buffer): number => entry.readUInt16LE() * 2 ** 32 + entry.readUInt32LE(4);
  const added = aclEntry(USER, owner, uid);
  const all = [added, ...entries.filter((entry) => rank(entry) !== rank(added))].sort((a, b) => rank(a) - rank(b));
  return Buffer.concat([Buffer.of(2, 0, 0, 0), ...all]);
}

function aclEntry(tag: number, permissions: number, id = NO_ID): Buffer {
  const entry = Buffer.of(tag, 0, permissions, 0, 0, 0, 0, 0);
  entry.writeUInt32LE(id, 4);
  return entry;
}

/**
 * Gives `path` exactly the readers that `earlier` has, or refuses. `name` is what the message calls the file. A dry run
 * has no `path`, and gets only the refusals that can be foreseen.
 */
export function inheritAccess(path: string | undefined, earlier: string, name: string): void {
  let what = 'its extended attributes';
  try {
    const wanted = statSync(earlier);
    const attributes = attributesOf(earlier);
    if (path) giveAway(path, wanted);
    const { uid, gid } = path ? statSync(path) : expectedOwner(earlier, wanted);
    const groupMatters = attributes.has(ACL) || ((wanted.mode >> 3) & 7) !== (wanted.mode & 7);
    what = 'its group';
    if (gid !== wanted.gid && groupMatters) throw new Error(`this user is not in the group ${wanted.gid}`);
    const locksOwnerOut = uid !== wanted.uid && wanted.uid !== 0 && (wanted.mode & 0o044) !== 0o044;
    what = "its owner's access";
    if (locksOwnerOut && !(wanted.mode & 0o040)) throw new Error('only root can give a file to another user');
    if (locksOwnerOut) attributes.set(ACL, withFormerOwner(attributes.get(ACL), wanted));
    if (!path) return;

    const present = attributesOf(path);
    // Removes an ACL that the new file has inherited from the folder's default ACL.
    if (present.has(ACL) && !attributes.has(ACL)) xattr().removeAttributeSync(path, ACL);
    // The ACL goes last, since it may take away the permission to write the others.
    for (const [key, value] of [...attributes].sort(([a], [b]) => +(a === ACL) - +(b === ACL))) {
      what = key === ACL && locksOwnerOut ? "its owner's access" : `its attribute ${key}`;
      if (!value) throw new Error('it cannot be read');
      if (!NOT_INHERITED.includes(key) && !present.get(key)?.equals(value)) xattr().setAttributeSync(path, key, value);
    }
    // An ACL has set the mode already, and chmod would rewrite one of NFS version 4.
    if (statSync(path).mode !== wanted.mode) tryTo(() => chmodSync(path, wanted.mode & 0o7777));
  } catch (cause) {
    const message = `${name} is not replaced, since ${what} would be lost (${(cause as Error).message})`;
    throw new HevcSignalError('REFUSED', `${message}; run as its owner, or write to a new file with -o`, { cause });
  }
}

/** Lets whoever may write in `parent` write in the new `folder` too, as far as this user can. `stats` are the parent's. */
export function shareLike(folder: string, parent: string, stats: Stats): void {
  const isShared = (stats.mode & 0o022) !== 0;
  if (!isShared && stats.uid === process.geteuid?.()) return;
  giveAway(folder, stats);
  tryTo(() => chmodSync(folder, stats.mode & 0o7777));
  tryTo(() => {
    const acl = isShared && attributesOf(parent).get(ACL);
    if (acl) xattr().setAttributeSync(folder, ACL, acl);
  });
}
