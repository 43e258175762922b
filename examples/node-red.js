// A Node-RED function node that turns a waveform packet into mV, with null for a gap.
// Feed it from an "mqtt in" node with the topic bedside/v1/+/+/wave/0 and the output "a Buffer".
//
// The numbers need no function. Take bedside/v1/+/+/vitals as "a parsed JSON object", and read msg.payload.hr.

const packet = msg.payload, scale = packet.readFloatLE(24);
msg.payload = [];
for (let at = 28; at < packet.length; at += 2) {
  const count = packet.readInt16LE(at);
  msg.payload.push(count === -32768 ? null : count * scale);
}
return msg;
