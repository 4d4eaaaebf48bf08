/** Whether the error means that the connection is gone, so that nobody knows if the statement ran. */
export function isConnectionLost(error: unknown): boolean {
  const { fatal, errno } = error as { fatal?: boolean; errno?: number };
  // Server shutdown; connection killed (MariaDB); closed for being idle (MySQL 8).
  return fatal === true || errno === 1053 || errno === 1927 || errno === 4031;
}
