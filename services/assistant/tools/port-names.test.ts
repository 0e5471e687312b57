import { expect, test } from "@jest/globals";
import { mentionsPort, portsCalled } from "./port-names.ts";

const port = (interface_uid: string, if_descr: string | null = null, if_alias: string | null = null) => ({
  interface_uid,
  if_name: interface_uid,
  if_descr,
  if_alias,
});
const PORTS = [
  port("Gi1/0/1", "GigabitEthernet1/0/1", "Printer"),
  port("Gi1/0/10", "GigabitEthernet1/0/10"),
  port("Te1/0/1", "TenGigabitEthernet1/0/1"),
  port("ge-0/0/12"),
  port("ge-0/0/12.0"),
  port("Ethernet4"),
  port("Port-channel2"),
  port("mgmt"),
];

test.each([
  ["gi1/0/1", ["Gi1/0/1"]],
  ["GigabitEthernet1/0/10", ["Gi1/0/10"]],
  ["Gig 1/0/1", ["Gi1/0/1"]],
  ["1/0/1", ["Gi1/0/1", "Te1/0/1"]],
  ["ge0/0/12", ["ge-0/0/12"]],
  ["Et4", ["Ethernet4"]],
  ["Po2", ["Port-channel2"]],
  ["port 10", ["Gi1/0/10"]],
  ["printer", ["Gi1/0/1"]],
  ["MGMT", ["mgmt"]],
  ["Fa1/0/1", []],
  ["Gi", []],
])("%s is %j", (typed, want) => {
  expect(portsCalled(typed, PORTS).map(({ interface_uid }) => interface_uid)).toEqual(want);
});

test.each([
  ["Interface gi1/0/1, changed state", true],
  ["Gi1/0/1.100 is down", true],
  ["Interface Gi1/0/10, changed state", false],
  ["Gi1/0/1/2 is down", false],
  ["TenGi1/0/1 is down", false],
])("whether %j names Gi1/0/1", (text, want) => {
  expect(mentionsPort(text, "Gi1/0/1")).toBe(want);
});
