-- Has wrk send a file's requests in turn, return each book that it borrows, and check every reply.
-- Its arguments: that file, a file of members, the body of a return, and the line to start at.

local heads, senders, bodies, returns = {}, {}, {}, {}
local return_body, at
wrong, first_wrong = 0, ""

function init(args)
  for line in io.lines(args[1]) do
    senders[#senders + 1], bodies[#bodies + 1] = line:match("^(%S+) (.*)")
  end
  for line in io.lines(args[2]) do
    local member, token = line:match("^(%S+) (.*)")
    heads[member] = "POST " .. wrk.path .. " HTTP/1.1\r\nHost: " .. wrk.headers["Host"]
      .. "\r\nContent-Type: application/json\r\nAuthorization: Bearer " .. token
      .. "\r\nContent-Length: "
  end
  return_body, at = args[3], tonumber(args[4])
end

local function post(member, body)
  return heads[member] .. #body .. "\r\n\r\n" .. body
end

function request()
  if #returns > 0 then
    return table.remove(returns, 1)
  end
  at = at % #bodies + 1
  return post(senders[at], bodies[at])
end

function response(status, _, body)
  if status ~= 200 or body:sub(1, 9) ~= '{"data":{' or body:find('"errors":', 1, true)
      or body:find('"userErrors":[{', 1, true) then
    wrong = wrong + 1
    if wrong == 1 then first_wrong = status .. " " .. body:sub(1, 500) end
  elseif body:sub(10, 21) == '"borrowBook"' then
    local loan, member = body:match('"id":"(.-)","user":{"id":"(.-)"')
    returns[#returns + 1] = post(member, (return_body:gsub("LOAN", loan)))
  end
end

local thread

function setup(only)
  thread = only
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format(
    "RESULT %d %d %d %d %d %d %s\n",
    summary.requests, summary.duration,
    latency:percentile(50), latency:percentile(95), latency:percentile(99),
    thread:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout,
    thread:get("first_wrong")
  ))
end
